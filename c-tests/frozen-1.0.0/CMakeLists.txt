# include/ and programs/ are copies from release 1.0.0, commit b7ec219. Never edit them.
# Each program is built twice and run on today's library: `binary` with the headers of that release,
# and `source` with today's.
set(CMAKE_C_EXTENSIONS ON)
set(adapter_gmp_libraries mpfr gmp)
set(adapter_flint_libraries "${ARB_LIBRARY}" flint gmp)
set(adapter_pari_libraries pari)
set(cluster_libraries MPI::MPI_C)
set(cluster_launcher ${two_ranks})

foreach(source core.c features.c cpp.cpp adapter_gmp.c adapter_flint.c adapter_pari.c cluster.c)
  get_filename_component(program ${source} NAME_WE)
  foreach(promise binary source)
    set(name compatible_${promise}_${program})
    add_executable(${name} programs/${source})
    target_link_libraries(${name} PRIVATE mme::mme m ${${program}_libraries})
    target_compile_definitions(${name} PRIVATE EXPECTED_VERSION="${PROJECT_VERSION}")
    target_compile_options(${name} PRIVATE -O0 -include "${CMAKE_CURRENT_SOURCE_DIR}/any_wording.h")
    if(promise STREQUAL binary)
      target_include_directories(${name} BEFORE PRIVATE include)
    endif()
    add_test(NAME ${name} COMMAND ${${program}_launcher} $<TARGET_FILE:${name}>)
    set_tests_properties(${name} PROPERTIES TIMEOUT 120)
  endforeach()
endforeach()

add_test(NAME compatible_gp COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/programs/gp_plugin.sh" "${gp_script}")
set_tests_properties(compatible_gp PROPERTIES TIMEOUT 120)
