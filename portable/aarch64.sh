#!/usr/bin/env bash
# Builds for aarch64 in FOLDER, and compares its pairs, under qemu-user, with those of PYTHON.
# Debian's Python for arm64 is unpacked there, and nothing is installed.
set -euo pipefail
python=$1 folder=$(realpath -m "$2")
root=$folder/root

if [ ! -e "$folder/unpacked" ]; then
  mkdir -p "$folder"/{lists,archives}/partial "$root"
  touch "$folder/status"
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o Debug::NoLocking=1
    -o "Dir::State::Lists=$folder/lists" -o "Dir::State::status=$folder/status" -o "Dir::Cache=$folder")
  "${apt[@]}" update
  "${apt[@]}" install -y --download-only --no-install-recommends python3-minimal libpython3-dev libstdc++6
  for package in "$folder"/archives/*.deb; do dpkg-deb -x "$package" "$root"; done
  [ -e "$root/lib" ] || ln -s usr/lib "$root/lib"
  printf '#!/bin/sh\nPYTHONPATH="%s" exec qemu-aarch64 -L "%s" "%s" "$@"\n' \
    "$folder/site" "$root" "$root/usr/bin/python3" > "$folder/python"
  chmod +x "$folder/python"
  "$python" -m pip install --quiet --upgrade --target "$folder/site" --only-binary :all: \
    --python-version "$("$folder/python" -c 'import platform; print(platform.python_version())')" \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 numpy scipy rich
  touch "$folder/unpacked"
fi

cmake -S . -B "$folder/native" -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Release \
  -DBPMATCH_WERROR=ON -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
  -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_CXX_FLAGS="-idirafter $root/usr/include -Wno-psabi" \
  -DPython_INCLUDE_DIR="$(echo "$root"/usr/include/python3.*)" \
  -DPython_EXECUTABLE="$folder/python" -Dnanobind_DIR="$("$python" -m nanobind --cmake_dir)"
cmake --build "$folder/native"
rm -rf "$folder/site/bpmatch"
cp -r src/bpmatch "$folder/site"
cmake --install "$folder/native" --prefix "$folder/site"

"$python" portable/pairs.py > "$folder/expected.txt"
"$folder/python" portable/pairs.py > "$folder/found.txt"
diff "$folder/expected.txt" "$folder/found.txt"
echo "aarch64 gave the same pairs on $(wc -l < "$folder/found.txt") problems."
