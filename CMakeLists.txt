cmake_minimum_required(VERSION 3.18...4.0)
project(bpmatch LANGUAGES CXX)

option(BPMATCH_WERROR "Treat warnings as errors" OFF)
option(BPMATCH_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

add_library(options INTERFACE)
target_include_directories(options INTERFACE native)
# Fused multiply-adds would round differently on different instruction sets.
target_compile_options(options INTERFACE -ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow)
if(BPMATCH_WERROR)
  target_compile_options(options INTERFACE -Werror)
endif()
if(BPMATCH_SANITIZE)
  target_compile_options(options INTERFACE
    -fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1 -UNDEBUG)
  target_link_options(options INTERFACE -fsanitize=address,undefined)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cpp)
file(GLOB kernels CONFIGURE_DEPENDS native/simd/*_kernel.cpp)
list(REMOVE_ITEM sources ${kernels})

nanobind_add_module(_native NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(_native PRIVATE options Threads::Threads Python::NumPy)

# The AVX2 objects are linked last: where an inline function exists in both forms,
# the linker keeps the first, which runs everywhere.
set(instruction_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND instruction_sets avx2)
  target_compile_definitions(options INTERFACE BPMATCH_HAS_AVX2)
endif()
foreach(isa IN LISTS instruction_sets)
  add_library(kernels_${isa} OBJECT ${kernels})
  target_link_libraries(kernels_${isa} PRIVATE options)
  target_compile_definitions(kernels_${isa} PRIVATE BPMATCH_ISA=${isa})
  target_link_libraries(_native PRIVATE kernels_${isa})
endforeach()
if(TARGET kernels_avx2)
  target_compile_options(kernels_avx2 PRIVATE -mavx2)
endif()

install(TARGETS _native LIBRARY DESTINATION bpmatch)
