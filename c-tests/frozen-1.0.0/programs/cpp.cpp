// The C++ interface, and exceptions that leave callbacks.
#include "check.h"
#include <complex>
#include <mme.hpp>

using mme::Polynomial, mme::Vector;

struct Private {
    int code;
};

template <class Thrown, class Body> static Thrown caught(Body body) {
    try {
        body();
    } catch (const Thrown &thrown) {
        return thrown;
    }
    CHECK(!"nothing was thrown");
    abort();
}

// floor(2^bits / 3)
static mme::Int third(uint64_t bits) {
    std::vector<uint64_t> limbs(bits / 64 + 1);
    for (uint64_t place = bits % 2; place < bits - 1; place += 2)
        limbs[place / 64] |= uint64_t{1} << place % 64;
    return {limbs, false};
}

int main() {
    mme::Context context;
    const auto f = Polynomial::parse("9*x^2 - y", {"x", "y"});
    const auto point = Vector::from_strings({"1/3", "5"});
    CHECK(context.evaluate_exact(f, point, 1).integer(0) == -4);
    CHECK(context.evaluate_mod(f, point, 1, 7).to_u64()[0] == 3);
    CHECK(context.evaluate_signs(f, point, 1, 0)[0] == -1);
    CHECK(context.evaluate_relative(f, point, 1, 60, 0).values.to_doubles()[0] == -4);
    CHECK(context.evaluate(context.plan_approx(f, 70, MME_POINTS_REAL, 5), point, 1)
              .to_doubles()[0] == -4);
    CHECK(context.evaluate(context.plan_exact(f, MME_POINTS_REAL, 3), point, 1).string(0) == "-4");
    const auto grid = Vector::product({Vector::from_i64({1, 2}), Vector::from_i64({3})});
    const auto system = Polynomial::stack({f, f.derivative(0)});
    CHECK(
        (context.evaluate_exact(system, grid, 2).to_u64() == std::vector<uint64_t>{6, 18, 33, 36}));

    auto token = std::make_shared<int>();
    {
        const auto thirds =
            Vector::from_oracle(2, [token](size_t, uint64_t bits) { return third(bits); });
        const auto value = context.evaluate_approx(f, thirds, 1, 300);
        CHECK(context.reconstruct(value, 20).string(0) == "2/3");
        CHECK(token.use_count() == 2);
    }
    CHECK(token.use_count() == 1);

    const auto throwing =
        Vector::from_oracle(2, [](size_t, uint64_t) -> mme::Int { throw Private{7}; });
    CHECK(caught<Private>([&] { context.evaluate_approx(f, throwing, 1, 50); }).code == 7);
    context.set_progress([](double) -> bool { throw Private{8}; });
    CHECK(caught<Private>([&] { context.evaluate_exact(f, point, 1); }).code == 8);
    context.set_progress([](double) { return true; });
    CHECK(caught<mme::Error>([&] { context.evaluate_exact(f, point, 1); }).status() ==
          MME_CANCELLED);
    int calls = 0;
    context.set_progress([&](double) { return context.set_progress({}), ++calls < 0; });
    const uint64_t prime = 18446744073709551557u;
    CHECK(context.evaluate_mod(f, point, 1, prime).to_u64()[0] == prime - 4 && calls >= 2);
    CHECK(caught<mme::Error>([&] { Polynomial::parse("x +", {"x"}); }).status() == MME_PARSE_ERROR);
    CHECK(context.evaluate_exact(f, point, 1).integer(0) == -4);
}
