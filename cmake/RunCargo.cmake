# Runs cargo, and copies the shared library to LIBRARY. CargoLibrary.cmake sets the variables.
cmake_minimum_required(VERSION 3.18)

unset(ENV{MAKEFLAGS})
unset(ENV{MFLAGS})
set(target_flag "")
if(TRIPLE)
  set(target_flag "--target=${TRIPLE}")
endif()

# Cargo sets no SONAME by itself.
execute_process(
  COMMAND "${CARGO}" rustc --locked --package mme --lib --crate-type cdylib --profile "${PROFILE}"
          --target-dir "${TARGET_DIR}" ${target_flag} --message-format=json-render-diagnostics
          -- "-Clink-arg=-Wl,-soname,${SONAME}"
  OUTPUT_VARIABLE report RESULT_VARIABLE failure)
if(failure)
  message(FATAL_ERROR "cargo failed: ${failure}")
endif()

# The environment and cargo's configuration files can move the library, so cargo says where it is.
string(REGEX MATCHALL "[^\"]*/libmme\\.so\"" built "${report}")
list(LENGTH built count)
if(NOT count EQUAL 1)
  message(FATAL_ERROR "cargo built ${count} files named libmme.so. "
                      "Choose one Linux target with -DMME_CARGO_TARGET=<triple>.")
endif()
string(REPLACE "\"" "" built "${built}")
configure_file("${built}" "${LIBRARY}" COPYONLY)
