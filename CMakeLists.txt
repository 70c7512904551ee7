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

file(GLOB bindings CONFIGURE_DEPENDS native/bindings/*.cpp)
nanobind_add_module(_native NOSTRIP NB_SUPPRESS_WARNINGS ${bindings})
target_link_libraries(_native PRIVATE options Threads::Threads Python::NumPy)
get_target_property(nanobind_library _native LINK_LIBRARIES)
list(FILTER nanobind_library INCLUDE REGEX "^nanobind")
target_compile_options(${nanobind_library} PRIVATE -O2)

# Each part is compiled as one unit, since reading the standard headers for every file would take
# half of the build. So the private names within a part must differ.
set_target_properties(_native PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
if(nanobind_VERSION VERSION_GREATER_EQUAL 3)  # in 2.5, a header lacks its include guard
  set_target_properties(${nanobind_library} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()
function(add_part name)
  cmake_parse_arguments(PARSE_ARGV 1 part "" "" "FILES;BUT;FLAGS")
  list(TRANSFORM part_FILES PREPEND native/)
  file(GLOB sources CONFIGURE_DEPENDS ${part_FILES})
  if(part_BUT)
    list(FILTER sources EXCLUDE REGEX ${part_BUT})
  endif()
  add_library(${name} OBJECT ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(${name} PRIVATE options)
  target_compile_options(${name} PRIVATE ${part_FLAGS})
  target_link_libraries(_native PRIVATE ${name})
endfunction()

foreach(folder auction blossom bottleneck bp costs direct flow points ranking)
  add_part(${folder} FILES ${folder}/*.cpp BUT "_wide.cpp$")
endforeach()
add_part(shared FILES graph/*.cpp numbers/*.cpp runtime/*.cpp simd/dispatch.cpp)
# The solvers on wide integers gain little from the optimiser's dearer passes.
add_part(wide FILES */*_wide.cpp FLAGS -O1)
add_part(kernels_baseline FILES simd/*_kernel.cpp FLAGS -DBPMATCH_ISA=baseline)
# Linked last: where an inline function exists in both forms, the linker keeps the first, which
# runs everywhere.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_definitions(options INTERFACE BPMATCH_HAS_AVX2)
  add_part(kernels_avx2 FILES simd/*_kernel.cpp FLAGS -DBPMATCH_ISA=avx2 -mavx2)
endif()

install(TARGETS _native LIBRARY DESTINATION bpmatch)
