#!/usr/bin/env bash
# Compiles all the native code for Windows with MinGW, in FOLDER. It is not linked, as Debian has
# no Python for Windows: the headers are PYTHON's own, with the sizes of Windows put in.
set -euo pipefail
python=$1 folder=$(realpath -m "$2")
version=$("$python" -c 'import sysconfig; print(sysconfig.get_python_version())')

if [ ! -e "$folder/libpython$version.a" ]; then
  mkdir -p "$folder"
  cp -rLT "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')" "$folder/include"
  {
    printf '#define %s 1\n' MS_{WINDOWS,WIN32,WIN64} NT_THREADS Py_ENABLE_SHARED \
      HAVE_{DECLSPEC_DLL,ERRNO_H,SSIZE_T,SYS_STAT_H,SYS_TYPES_H,WCHAR_H}
    printf '#define SIZEOF_%s %s\n' WCHAR_T 2 INT 4 LONG 4 LONG_LONG 8 SIZE_T 8 VOID_P 8
  } > "$folder/include/pyconfig.h"
  "$python" -m pip install --quiet --upgrade --target "$folder/site" --only-binary :all: \
    --platform win_amd64 numpy
  touch "$folder/libpython$version.a"
fi

cmake -S . -B "$folder/native" -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Release \
  -DBPMATCH_WERROR=ON -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64 \
  -DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++-posix -DPython_EXECUTABLE="$(realpath -s "$python")" \
  -DPython_INCLUDE_DIR="$folder/include" -DPython_LIBRARY="$folder/libpython$version.a" \
  -DPython_NumPy_INCLUDE_DIR="$folder/site/numpy/_core/include" \
  -Dnanobind_DIR="$("$python" -m nanobind --cmake_dir)"
mapfile -t objects < <(ninja -C "$folder/native" -t targets all | grep -oE '^[^:]+\.obj')
ninja -C "$folder/native" "${objects[@]}"
echo "MinGW compiled ${#objects[@]} units."
