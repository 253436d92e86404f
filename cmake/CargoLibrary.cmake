# Builds the shared library with cargo, and defines the target mme::mme.

find_program(MME_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT MME_CARGO)
  message(FATAL_ERROR "libmme needs cargo, from Rust 1.89 or later.")
endif()
find_program(MME_M4 m4)
if(NOT MME_M4)
  message(FATAL_ERROR "libmme builds its private GMP with m4. Install the package m4.")
endif()

# An unoptimised library is useless to a host's debug build too, so this ignores CMAKE_BUILD_TYPE.
set(MME_CARGO_PROFILE release CACHE STRING "The cargo profile: release or dev")
set(MME_CARGO_TARGET "" CACHE STRING "The Rust target triple, when cross-compiling")
set(MME_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")

set(mme_soname "libmme.so.${PROJECT_VERSION_MAJOR}")
set(mme_file_name "libmme.so.${PROJECT_VERSION}")
set(mme_library_dir "${PROJECT_BINARY_DIR}/lib")
string(REGEX REPLACE "^dev$" debug mme_profile_dir "${MME_CARGO_PROFILE}")
set(mme_target_flag "")
if(MME_CARGO_TARGET)
  set(mme_target_flag "--target=${MME_CARGO_TARGET}")
endif()

# Cargo knows what is stale, so it always runs. It sets no SONAME by itself.
add_custom_target(mme_cargo ALL
  COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS
          "${MME_CARGO}" rustc --locked --lib --crate-type cdylib --profile "${MME_CARGO_PROFILE}"
          --target-dir "${MME_CARGO_TARGET_DIR}" ${mme_target_flag}
          -- "-Clink-arg=-Wl,-soname,${mme_soname}"
  COMMAND "${CMAKE_COMMAND}" -E make_directory "${mme_library_dir}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different
          "${MME_CARGO_TARGET_DIR}/${MME_CARGO_TARGET}/${mme_profile_dir}/libmme.so"
          "${mme_library_dir}/${mme_file_name}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink "${mme_file_name}" "${mme_library_dir}/${mme_soname}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink "${mme_soname}" "${mme_library_dir}/libmme.so"
  BYPRODUCTS "${mme_library_dir}/${mme_file_name}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

add_library(mme::mme SHARED IMPORTED GLOBAL)
add_dependencies(mme::mme mme_cargo)
set_target_properties(mme::mme PROPERTIES
  IMPORTED_LOCATION "${mme_library_dir}/${mme_file_name}"
  IMPORTED_SONAME "${mme_soname}"
  INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include")
