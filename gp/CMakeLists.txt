# The plug-in takes PARI from the gp that loads it, which may be linked statically.
add_library(mme_gp MODULE mme_gp.c)
target_link_libraries(mme_gp PRIVATE mme::mme)
file(GENERATE OUTPUT mme.gp INPUT mme.gp.in)
