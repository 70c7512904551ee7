# What differs among compilers. Fills the `options` target, and sets
#   GNU           the prefix with which this compiler takes one of GCC's flags
#   AVX2_FLAGS    how to compile for AVX2, or nothing if no target is x86-64
#   AVX512_FLAGS  the same for AVX-512

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM")
  message(FATAL_ERROR "bpmatch needs GCC or Clang, for their vector types and 128-bit integers, "
    "but the compiler is ${CMAKE_CXX_COMPILER_ID}. On Windows, add the \"C++ Clang tools\" to "
    "Visual Studio, or use MinGW.")
endif()
if(MSVC)  # clang-cl
  set(GNU /clang:)
endif()

# Fused multiply-adds would round differently on different instruction sets.
set(flags -ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow)
if(BPMATCH_WERROR)
  list(APPEND flags -Werror)
endif()
if(BPMATCH_SANITIZE)
  list(APPEND flags -fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1 -UNDEBUG)
  target_link_options(options INTERFACE -fsanitize=address,undefined)
endif()
list(TRANSFORM flags PREPEND "${GNU}")
target_compile_options(options INTERFACE ${flags})

if(CMAKE_CXX_SIMULATE_ID STREQUAL "MSVC")
  # Microsoft's libraries lack the helpers for 128-bit integers.
  execute_process(
    COMMAND ${CMAKE_CXX_COMPILER} ${GNU}--rtlib=compiler-rt ${GNU}-print-libgcc-file-name
    OUTPUT_VARIABLE helpers OUTPUT_STRIP_TRAILING_WHITESPACE)
  file(TO_CMAKE_PATH "${helpers}" helpers)
  target_link_libraries(options INTERFACE "${helpers}")
  target_compile_definitions(options INTERFACE NOMINMAX _CRT_SECURE_NO_WARNINGS)
elseif(MINGW)
  target_link_options(options INTERFACE -static)  # Python does not look for DLLs on the path
endif()

function(x86_flags name)
  set(flags ${ARGN})
  if(APPLE AND CMAKE_OSX_ARCHITECTURES)
    if(NOT "x86_64" IN_LIST CMAKE_OSX_ARCHITECTURES)
      return()
    endif()
    list(TRANSFORM flags PREPEND "SHELL:-Xarch_x86_64 ")
  elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
    list(TRANSFORM flags PREPEND "${GNU}")
    if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
      # GCC aligns the stack to only 16 bytes there, yet spills with wider aligned moves.
      list(APPEND flags -Wa,-muse-unaligned-vector-move)
    endif()
  else()
    return()
  endif()
  set(${name} ${flags} PARENT_SCOPE)
endfunction()
x86_flags(AVX2_FLAGS -mavx2)
x86_flags(AVX512_FLAGS -mavx512f -mavx512dq -mavx512vl)
