// The C++17 interface: handles that free themselves, exceptions, and lambdas as callbacks.
// mme.h documents each call. An exception from a callback is caught before it reaches the library,
// and is thrown again from the call that ran the callback.
#ifndef MME_HPP
#define MME_HPP
#include "mme.h"

#include <exception>
#include <functional>
#include <initializer_list>
#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace mme {

class Error : public std::runtime_error {
  public:
    Error(mme_status status, const std::string &message)
        : std::runtime_error(message), status_(status) {}
    mme_status status() const noexcept { return status_; }

  private:
    mme_status status_;
};

namespace detail {

// Callbacks run on the calling thread, so this carries an exception around the library.
inline thread_local std::exception_ptr pending;

inline void check(mme_status status) {
    if (status == MME_OK) return;
    if (pending) std::rethrow_exception(std::exchange(pending, nullptr));
    throw Error(status, mme_last_error());
}

// Runs a callback, which returns nonzero to fail.
template <class Body> int32_t contain(Body &&body) noexcept {
    try {
        return body();
    } catch (...) {
        pending = std::current_exception();
        return 1;
    }
}

// Copies share the handle.
template <class Raw, void (*Free)(Raw *)> class Handle {
  public:
    // Takes over a handle from the C API.
    explicit Handle(Raw *raw) : raw_(raw, Free) {}
    Raw *get() const noexcept { return raw_.get(); }

  private:
    std::shared_ptr<Raw> raw_;
};

// Calls a function of the C API whose last argument receives a handle.
template <class Made, class Raw, class Call, class... Arguments>
Made make(Call call, Arguments... arguments) {
    Raw *raw = nullptr;
    check(call(arguments..., &raw));
    return Made(raw);
}

template <class Item, class Read> auto raw_list(const std::vector<Item> &items, Read read) {
    std::vector<decltype(read(items.front()))> list;
    for (const Item &item : items) list.push_back(read(item));
    return list;
}

inline std::vector<const char *> c_strings(const std::vector<std::string> &strings) {
    return raw_list(strings, [](const std::string &text) {
        if (text.find('\0') != std::string::npos)
            throw Error(MME_PARSE_ERROR, "the text holds a NUL character");
        return text.c_str();
    });
}

inline void same_length(size_t first, size_t second) {
    if (first != second)
        throw Error(MME_INVALID_ARGUMENT, "the lengths of the arguments do not match");
}

} // namespace detail

// An integer that owns its limbs.
class Int {
  public:
    Int(int64_t value = 0)
        : Int({value < 0 ? -static_cast<uint64_t>(value) : static_cast<uint64_t>(value)},
              value < 0) {}
    template <class Word, std::enable_if_t<std::is_unsigned_v<Word>, int> = 0>
    Int(Word value) : Int(std::vector<uint64_t>{value}, false) {}
    Int(std::vector<uint64_t> limbs, bool negative)
        : limbs_(std::move(limbs)), negative_(negative) {
        while (!limbs_.empty() && !limbs_.back()) limbs_.pop_back();
    }
    Int(mme_int view)
        : Int({view.limbs, view.limbs + (view.size < 0 ? -view.size : view.size)}, view.size < 0) {}
    mme_int view() const noexcept {
        return {limbs_.data(), static_cast<int64_t>(limbs_.size()) * (negative_ ? -1 : 1)};
    }
    bool operator==(const Int &other) const {
        return view().size == other.view().size && limbs_ == other.limbs_;
    }
    bool operator!=(const Int &other) const { return !(*this == other); }

  private:
    std::vector<uint64_t> limbs_;
    bool negative_;
};

class Vector : public detail::Handle<mme_vector, mme_vector_free> {
    template <class... Arguments> static Vector make(Arguments... arguments) {
        return detail::make<Vector, mme_vector>(arguments...);
    }
    static std::vector<mme_int> views(const std::vector<Int> &values) {
        return detail::raw_list(values, std::mem_fn(&Int::view));
    }
    template <class... Arguments> static std::string text(Arguments... arguments) {
        using Text = detail::Handle<char, mme_string_free>;
        return detail::make<Text, char>(arguments...).get();
    }
    template <class Item>
    std::vector<Item> copy(mme_status (*call)(const mme_vector *, Item *, size_t)) const {
        std::vector<Item> values(size());
        detail::check(call(get(), values.data(), values.size()));
        return values;
    }

  public:
    using Handle::Handle;

    static Vector from_i64(const std::vector<int64_t> &values) {
        return make(mme_vector_from_i64, values.data(), values.size());
    }
    static Vector from_u64(const std::vector<uint64_t> &values) {
        return make(mme_vector_from_u64, values.data(), values.size());
    }
    static Vector from_doubles(const std::vector<double> &values) {
        return make(mme_vector_from_doubles, values.data(), values.size());
    }
    static Vector from_ints(const std::vector<Int> &values) {
        return make(mme_vector_from_ints, views(values).data(), values.size());
    }
    static Vector from_fractions(const std::vector<Int> &numerators,
                                 const std::vector<Int> &denominators) {
        detail::same_length(numerators.size(), denominators.size());
        return make(mme_vector_from_fractions, views(numerators).data(), views(denominators).data(),
                    numerators.size());
    }
    static Vector from_dyadics(const std::vector<Int> &mantissas,
                               const std::vector<int64_t> &exponents) {
        detail::same_length(mantissas.size(), exponents.size());
        return make(mme_vector_from_dyadics, views(mantissas).data(), exponents.data(),
                    mantissas.size());
    }
    static Vector from_strings(const std::vector<std::string> &values) {
        return make(mme_vector_from_strings, detail::c_strings(values).data(), values.size());
    }
    // Without this, two literals in braces would be taken for the ends of one string.
    static Vector from_strings(std::initializer_list<const char *> values) {
        return make(mme_vector_from_strings, values.begin(), values.size());
    }
    static Vector from_parts(const Vector &real, const Vector &imag) {
        return make(mme_vector_from_parts, real.get(), imag.get());
    }
    static Vector product(const std::vector<Vector> &axes) {
        return make(mme_vector_product, detail::raw_list(axes, std::mem_fn(&Vector::get)).data(),
                    axes.size());
    }

    // `oracle(index, bits)` returns an Int b with |x[index] - b / 2^bits| < 2^-bits, or throws.
    template <class Oracle> static Vector from_oracle(size_t count, Oracle oracle) {
        auto owned = std::make_unique<Oracle>(std::move(oracle));
        mme_oracle_fn ask = [](void *user, size_t index, uint64_t bits, mme_reply *reply) {
            return detail::contain([&] {
                return mme_reply_int(reply,
                                     Int((*static_cast<Oracle *>(user))(index, bits)).view());
            });
        };
        mme_vector *raw = nullptr;
        detail::check(mme_vector_from_oracle(
            ask, owned.get(), [](void *user) { delete static_cast<Oracle *>(user); }, count, &raw));
        owned.release();
        return Vector(raw);
    }

    size_t size() const noexcept { return mme_vector_length(get()); }
    bool is_complex() const noexcept { return mme_vector_is_complex(get()); }
    bool is_approximate() const noexcept { return mme_vector_is_approximate(get()); }
    Vector real_part() const { return make(mme_vector_real_part, get()); }
    Vector imag_part() const { return make(mme_vector_imag_part, get()); }
    Vector power(uint64_t exponent) const { return make(mme_vector_power, get(), exponent); }

    Int integer(size_t index) const {
        mme_int value;
        detail::check(mme_vector_get_int(get(), index, &value));
        return value;
    }
    std::pair<Int, Int> fraction(size_t index) const {
        mme_int numerator, denominator;
        detail::check(mme_vector_get_fraction(get(), index, &numerator, &denominator));
        return {numerator, denominator};
    }
    std::pair<Int, int64_t> dyadic(size_t index) const {
        mme_int mantissa;
        int64_t exponent;
        detail::check(mme_vector_get_dyadic(get(), index, &mantissa, &exponent));
        return {mantissa, exponent};
    }
    std::string string(size_t index) const { return text(mme_vector_get_string, get(), index); }
    std::string decimal(size_t index, uint64_t decimals) const {
        return text(mme_vector_get_decimal, get(), index, decimals);
    }
    std::vector<uint64_t> to_u64() const { return copy(mme_vector_to_u64); }
    std::vector<double> to_doubles() const { return copy(mme_vector_to_doubles); }
};

class Polynomial : public detail::Handle<mme_poly, mme_poly_free> {
    template <class... Arguments> static Polynomial make(Arguments... arguments) {
        return detail::make<Polynomial, mme_poly>(arguments...);
    }

  public:
    using Handle::Handle;

    static Polynomial dense(const std::vector<size_t> &lengths, const Vector &coefficients) {
        return make(mme_poly_dense, lengths.size(), lengths.data(), coefficients.get());
    }
    static Polynomial sparse(size_t variables, const std::vector<uint64_t> &exponents,
                             const Vector &coefficients) {
        detail::same_length(exponents.size(), variables * coefficients.size());
        return make(mme_poly_sparse, variables, exponents.data(), coefficients.get());
    }
    static Polynomial parse(const std::string &text, const std::vector<std::string> &names) {
        const std::vector<std::string> texts{text};
        return make(mme_poly_parse, detail::c_strings(texts)[0], names.size(),
                    detail::c_strings(names).data());
    }
    static Polynomial parse(const std::string &text, std::initializer_list<const char *> names) {
        return parse(text, std::vector<std::string>(names.begin(), names.end()));
    }
    static Polynomial stack(const std::vector<Polynomial> &members) {
        return make(mme_poly_stack, detail::raw_list(members, std::mem_fn(&Polynomial::get)).data(),
                    members.size());
    }

    size_t variables() const noexcept { return mme_poly_variables(get()); }
    size_t members() const noexcept { return mme_poly_members(get()); }
    Polynomial derivative(size_t variable) const {
        return make(mme_poly_derivative, get(), variable);
    }
};

class Plan : public detail::Handle<mme_plan, mme_plan_free> {
  public:
    using Handle::Handle;

    // The arrays are as for mme_plan_evaluate_u64.
    void evaluate_u64(const uint64_t *points, size_t count, uint64_t *results) const {
        detail::check(mme_plan_evaluate_u64(get(), points, count, results));
    }
};

struct RelativeValues {
    Vector values;
    std::vector<uint8_t> undecided;
};

class Context {
    using Raw = detail::Handle<mme_context, mme_context_free>;
    template <class Call, class... Arguments> Vector vector(Call call, Arguments... arguments) {
        const auto running = progress_;
        return detail::make<Vector, mme_vector>(call, get(), arguments...);
    }
    template <class Call, class... Arguments> Plan plan(Call call, Arguments... arguments) {
        const auto running = progress_;
        return detail::make<Plan, mme_plan>(call, get(), arguments...);
    }
    // Room for a result of each member at each point, once the count is known to be sound.
    template <class Item>
    static std::vector<Item> room(const Polynomial &f, const Vector &points, size_t count) {
        if (f.variables()) detail::same_length(points.size() / f.variables(), count);
        return std::vector<Item>(count * f.members());
    }

    // Each call holds it too, since a callback may replace itself.
    std::shared_ptr<std::function<bool(double)>> progress_;
    Raw raw_;

  public:
    Context() : raw_(detail::make<Raw, mme_context>(mme_context_new)) {}
    mme_context *get() const noexcept { return raw_.get(); }

    void set_threads(size_t threads) { detail::check(mme_context_set_threads(get(), threads)); }
    void set_memory_limit(uint64_t bytes) {
        detail::check(mme_context_set_memory_limit(get(), bytes));
    }
    void set_method(mme_method method) { detail::check(mme_context_set_method(get(), method)); }
    // Returning true cancels the call. An empty function removes the callback.
    void set_progress(std::function<bool(double)> progress) {
        auto owned = std::make_shared<std::function<bool(double)>>(std::move(progress));
        mme_progress_fn call = [](void *user, double fraction) {
            return detail::contain([&] {
                return int32_t{(*static_cast<std::function<bool(double)> *>(user))(fraction)};
            });
        };
        detail::check(mme_context_set_progress(get(), *owned ? call : nullptr, owned.get()));
        progress_ = std::move(owned);
    }
    void cancel() const noexcept { mme_context_cancel(get()); }
    std::string report() const { return mme_context_report(get()); }

    Vector evaluate_approx(const Polynomial &f, const Vector &points, size_t count, uint64_t bits) {
        return vector(mme_evaluate_approx, f.get(), points.get(), count, bits);
    }
    Vector evaluate_exact(const Polynomial &f, const Vector &points, size_t count,
                          uint64_t bound_bits = 0) {
        return vector(mme_evaluate_exact, f.get(), points.get(), count, bound_bits);
    }
    Vector evaluate_mod(const Polynomial &f, const Vector &points, size_t count,
                        const Int &modulus) {
        return vector(mme_evaluate_mod, f.get(), points.get(), count, modulus.view());
    }
    std::vector<int8_t> evaluate_signs(const Polynomial &f, const Vector &points, size_t count,
                                       uint64_t max_bits) {
        const auto running = progress_;
        auto signs = room<int8_t>(f, points, count);
        detail::check(
            mme_evaluate_signs(get(), f.get(), points.get(), count, max_bits, signs.data()));
        return signs;
    }
    RelativeValues evaluate_relative(const Polynomial &f, const Vector &points, size_t count,
                                     uint64_t bits, uint64_t max_bits) {
        auto undecided = room<uint8_t>(f, points, count);
        return {vector(mme_evaluate_relative, f.get(), points.get(), count, bits, max_bits,
                       undecided.data()),
                std::move(undecided)};
    }

    Plan plan_approx(const Polynomial &f, uint64_t bits, mme_point_kind kind, double radius,
                     size_t batch = 0) {
        return plan(mme_plan_approx, f.get(), bits, kind, radius, batch);
    }
    Plan plan_exact(const Polynomial &f, mme_point_kind kind, uint64_t point_bits,
                    size_t batch = 0) {
        return plan(mme_plan_exact, f.get(), kind, point_bits, batch);
    }
    Plan plan_mod(const Polynomial &f, const Int &modulus, size_t batch = 0) {
        return plan(mme_plan_mod, f.get(), modulus.view(), batch);
    }
    Vector evaluate(const Plan &prepared, const Vector &points, size_t count) {
        return vector(mme_plan_evaluate, prepared.get(), points.get(), count);
    }

    Vector approximate(const Vector &numbers, uint64_t bits) {
        return vector(mme_vector_approximate, numbers.get(), bits);
    }
    Vector reconstruct(const Vector &numbers, uint64_t bound_bits) {
        return vector(mme_vector_reconstruct, numbers.get(), bound_bits);
    }
    Vector reconstruct_mod(const Vector &residues, const Int &modulus) {
        return vector(mme_vector_reconstruct_mod, residues.get(), modulus.view());
    }
};

} // namespace mme
#endif
