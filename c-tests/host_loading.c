/* Loads libmme and the host's GMP at run time, in either order: host_loading LIBMME
 * gmp-first|mme-first. The host's allocator hooks are neither called nor changed, and the library
 * survives dlclose. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <mme.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define CALL(name) ((__typeof__(name) *)dlsym(library, #name))

static int hook_calls;
static void *hooked_allocate(size_t size) { return hook_calls++, malloc(size); }
static void *hooked_reallocate(void *old, size_t was, size_t size) {
    return (void)was, hook_calls++, realloc(old, size);
}
static void hooked_free(void *old, size_t size) { (void)size, hook_calls++, free(old); }

/* The sum of x^k for k < 2000 at 2, on big numbers and two threads, is 2^2000 - 1. */
static void evaluate(void *library) {
    static int64_t ones[2000], twos[64];
    size_t length = 2000;
    mme_vector *coefficients, *points, *values;
    mme_poly *poly;
    mme_context *context;
    mme_int value;
    for (size_t k = 0; k < 2000; k++) ones[k] = 1, twos[k % 64] = 2;
    REQUIRE(!CALL(mme_context_new)(&context) && !CALL(mme_context_set_threads)(context, 2));
    REQUIRE(!CALL(mme_context_set_method)(context, MME_METHOD_HORNER));
    REQUIRE(!CALL(mme_vector_from_i64)(ones, 2000, &coefficients) &&
            !CALL(mme_vector_from_i64)(twos, 64, &points));
    REQUIRE(!CALL(mme_poly_dense)(1, &length, coefficients, &poly));
    REQUIRE(!CALL(mme_evaluate_exact)(context, poly, points, 64, 0, &values));
    REQUIRE(!CALL(mme_vector_get_int)(values, 63, &value) &&
            strstr(CALL(mme_context_report)(context), "threads 2"));
    REQUIRE(value.size == 32 && value.limbs[0] == UINT64_MAX && value.limbs[31] == 0xffff);
    CALL(mme_vector_free)(coefficients);
    CALL(mme_vector_free)(points);
    CALL(mme_vector_free)(values);
    CALL(mme_poly_free)(poly);
    CALL(mme_context_free)(context);
}

int main(int argc, char **argv) {
    REQUIRE(argc == 3);
    void *library = strcmp(argv[2], "gmp-first") ? dlopen(argv[1], RTLD_NOW | RTLD_GLOBAL) : NULL;
    void *gmp = dlopen("libgmp.so.10", RTLD_NOW | RTLD_GLOBAL), *hooks[3];
    REQUIRE(gmp);
    /* By the global scope, where a symbol that libmme exported would be found first. */
    void (*set_hooks)(void *, void *, void *) = dlsym(RTLD_DEFAULT, "__gmp_set_memory_functions");
    void (*get_hooks)(void **, void **, void **) = dlsym(gmp, "__gmp_get_memory_functions");
    set_hooks(hooked_allocate, hooked_reallocate, hooked_free);
    for (int round = 0; round < 3; round++) {
        if (!library) library = dlopen(argv[1], RTLD_NOW | RTLD_GLOBAL);
        REQUIRE(library);
        evaluate(library);
        REQUIRE(!dlclose(library));
        library = NULL;
    }
    get_hooks(&hooks[0], &hooks[1], &hooks[2]);
    REQUIRE(hook_calls == 0 && hooks[0] == hooked_allocate && hooks[1] == hooked_reallocate &&
            hooks[2] == hooked_free);
    /* The hooks do see the host's own GMP. */
    uint64_t integer[2];
    ((void (*)(void *, long))dlsym(gmp, "__gmpz_init_set_si"))(integer, 5);
    ((void (*)(void *))dlsym(gmp, "__gmpz_clear"))(integer);
    REQUIRE(hook_calls == 2);
    return 0;
}
