"""Kogan (1989): a check for each identity of the note, in the order in which they appear."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, product
from math import comb, factorial, prod
from typing import Any

import sympy

from lossnet_exact.derivations.check import Case, Evidence, check, coefficients, identity
from lossnet_exact.solver import solve
from lossnet_exact.symbolic import KoganStar, coefficient
from lossnet_exact.symbolic.leibniz import product_rule

_check = partial(check, "kogan_1989")
_CENTERS = (1, 2, 3)
_X, _Z, _N, _T = sympy.symbols("x z N t")
_RHO = sympy.symbols("rho_1:4", positive=True)
_BETA, _GAMMA = sympy.symbols("beta_1:4"), sympy.symbols("Gamma_1:4")


def _methods(*names: str) -> list[str]:
    return [f"symbolic.KoganStar.{name}" for name in names]


def _vectors(length: int, most: int) -> list[tuple[int, ...]]:
    """All vectors of whole numbers that add up to at most `most`, smallest first."""
    return sorted((v for v in product(range(most + 1), repeat=length) if sum(v) <= most), key=sum)


def _stars(order: int, *, lowest: int = 0) -> Iterator[KoganStar]:
    """The stars with symbolic loads, ΣK + L up to `order` and L from `lowest`."""
    for centers in _CENTERS:
        for *lines, excess in _vectors(centers + 1, order):
            if excess >= lowest:
                yield KoganStar(lines=lines, loads=_RHO[:centers], excess=excess)


def _scaled_stars(order: int) -> Iterator[KoganStar]:
    """The stars with β, Γ and N as symbols, and L from 1 to `order`."""
    for p, excess in product(_CENTERS, range(1, order + 1)):
        yield KoganStar.scaled(beta=_BETA[:p], gamma=_GAMMA[:p], scale=_N, excess=excess)


def _each(
    stars: Iterator[KoganStar], sides: Callable[[KoganStar], tuple[Any, Any]]
) -> Iterator[Case]:
    for star in stars:
        yield f"K = {list(star.lines)}, L = {star.excess}", *sides(star)


def _weight(calls: Sequence[int], loads: Sequence[Any]) -> Any:
    return prod(rho**n / sympy.factorial(n) for n, rho in zip(calls, loads, strict=True))


def _state_sum(star: KoganStar, *, admitted: bool) -> Any:
    """G, or else J, as a sum over states."""
    hub = sum(star.lines) - star.excess
    states = product(*(range(size + 1) for size in star.lines))
    return sympy.Add(*(_weight(n, star.loads) for n in states if (sum(n) <= hub) == admitted))


def _top_derivative(function: Any, excess: int) -> Any:
    """d^(L−1)/dx^(L−1) [function/(1 − x)] at 0, over (L − 1)!."""
    derivative = sympy.diff(function / (1 - _X), _X, excess - 1, simplify=False)
    return derivative.xreplace({_X: 0}) / sympy.factorial(excess - 1)


def _falling(center: int, count: int) -> Any:
    return prod(_BETA[center] - i / _N for i in range(count))


def _small(order: int) -> str:
    return f"any loads, p ≤ 3, ΣK + L ≤ {order}"


def _scaled(order: int) -> str:
    return f"any β, Γ and N, p ≤ 3, L ≤ {order}"


@_check(
    "blocking",
    equation="section 1, blocking",
    compares="1 − G(K − e_j; L)/G(K; L) with the blocking that solve gives",
    functions=_methods("blocking"),
    max_order=8,
)
def blocking(order: int) -> Evidence:
    stars = (star for star in _stars(order) if star.excess <= sum(star.lines))
    cases = _each(stars, lambda s: (s.blocking(), list(solve(s.network()).blocking.values())))
    return identity(cases, _small(order))


@_check(
    "decomposition",
    equation="section 1, G from I",
    compares="Π ρ^K/K! · [Π 1/B(K, ρ) − I] with the sum over admitted states",
    functions=_methods("normalization", "excluded_ratio"),
    max_order=9,
)
def decomposition(order: int) -> Evidence:
    def sides(star: KoganStar) -> tuple[Any, Any]:
        inverse_erlang = prod(
            sum(_weight([n], [rho]) for n in range(k + 1)) / _weight([k], [rho])
            for k, rho in zip(star.lines, star.loads, strict=True)
        )
        stated = _weight(star.lines, star.loads) * (inverse_erlang - star.excluded_ratio())
        return (stated, star.normalization()), (_state_sum(star, admitted=True),) * 2

    return identity(_each(_stars(order), sides), _small(order))


@_check(
    "eq1",
    equation="1",
    compares="the pseudo-network's service rates with both printed forms",
    functions=_methods("service_rates"),
    max_order=60,
)
def rates(order: int) -> Evidence:
    star = KoganStar.scaled(beta=_BETA[:1], gamma=_GAMMA[:1], scale=_N, excess=order + 1)
    (size,), (load,) = star.lines, star.loads

    def printed(ahead: int) -> tuple[Any, Any]:
        return load / size / (1 - ahead / size), 1 / _GAMMA[0] / (_BETA[0] - ahead / _N)

    found = enumerate(star.service_rates()[0])
    cases = ((f"l = {ahead + 1}", printed(ahead), (rate, rate)) for ahead, rate in found)
    return identity(cases, f"any β, Γ and N, l ≤ {order}")


@_check(
    "gf-normalization",
    equation="section 2, 𝒢",
    compares="the coefficients of 𝒢(z; x) with the sums over admitted states",
    functions=_methods("normalization_gf"),
    max_order=9,
)
def normalization_gf(order: int) -> Evidence:
    def sides(star: KoganStar) -> tuple[Any, Any]:
        gf = star.normalization_gf()
        return coefficient(gf.expr, gf.index), _state_sum(star, admitted=True)

    return coefficients(_each(_stars(order), sides), order, "any loads, p ≤ 3")


@_check(
    "gf-excluded",
    equation="section 2, 𝒥",
    compares="the coefficients of 𝒥(z; x), and I · Π ρ^K/K!, with the sums over excluded states",
    functions=_methods("excluded_gf", "excluded_weight"),
    max_order=9,
)
def excluded_gf(order: int) -> Evidence:
    def sides(star: KoganStar) -> tuple[Any, Any]:
        gf = star.excluded_gf()
        stated = coefficient(gf.expr, gf.index), star.excluded_weight()
        return stated, (_state_sum(star, admitted=False),) * 2

    return coefficients(_each(_stars(order), sides), order, "any loads, p ≤ 3")


@_check(
    "eq2",
    equation="2",
    compares="the product of the residues of z^(−K−1) e^(ρz)/(1 − xz) with R(x)",
    functions=_methods("weight_polynomial"),
    max_order=10,
)
def residues(order: int) -> Evidence:
    def sides(star: KoganStar) -> tuple[Any, Any]:
        pairs = zip(star.lines, star.loads, strict=True)
        found = (coefficient(sympy.exp(rho * _Z) / (1 - _X * _Z), {_Z: k}) for k, rho in pairs)
        return prod(found), star.weight_polynomial()

    stars = (star for star in _stars(order) if not star.excess)
    return identity(_each(stars, sides), f"any x and loads, p ≤ 3, ΣK ≤ {order}")


@_check(
    "cauchy",
    equation="after 2, J from R",
    compares="the derivative of order L − 1 of R(x)/(1 − x) with the sum over excluded states",
    functions=_methods("weight_polynomial"),
    max_order=8,
)
def cauchy(order: int) -> Evidence:
    def sides(star: KoganStar) -> tuple[Any, Any]:
        stated = _top_derivative(sympy.expand(star.weight_polynomial()), star.excess)
        return stated, _state_sum(star, admitted=False)

    return identity(_each(_stars(order, lowest=1), sides), _small(order))


def _integrated(expression: Any) -> Any:
    """`expression` with its integrals over (0, ∞) evaluated by SymPy, term by term."""

    def evaluate(integrand: Any, span: Any) -> Any:
        terms = (term.as_independent(span[0]) for term in sympy.Add.make_args(integrand.expand()))
        return sum(factor * _moment(rest.subs(span[0], _T)) for factor, rest in terms)

    return expression.replace(sympy.Integral, evaluate)


@cache
def _moment(integrand: Any) -> Any:
    return sympy.integrate(integrand, (_T, 0, sympy.oo), meijerg=True)


@_check(
    "eq3",
    equation="3",
    compares="Π ρ^K/K! · Π f_j(x), with f_j as an integral and as a polynomial, with R(x)",
    functions=_methods("node_integrals", "node_polynomials", "weight_polynomial"),
    max_order=9,
)
def factorization(order: int) -> Evidence:
    def sides(star: KoganStar) -> tuple[Any, Any]:
        forms = map(_integrated, star.node_integrals()), star.node_polynomials()
        stated = [_weight(star.lines, star.loads) * prod(form) for form in forms]
        return stated, (star.weight_polynomial(),) * 2

    stars = (star for star in _stars(order) if not star.excess)
    return identity(_each(stars, sides), f"any x and loads, p ≤ 3, ΣK ≤ {order}")


def _line_polynomial(lines: int) -> Any:
    return KoganStar(lines=[lines], loads=_RHO[:1], excess=0).line_polynomials()[0]


@_check(
    "eq5",
    equation="4–5",
    compares="the coefficients of e^(ρz)/(1 − xz) with g(x; M)",
    functions=_methods("line_polynomials"),
    max_order=60,
)
def line_gf(order: int) -> Evidence:
    gf = sympy.exp(_RHO[0] * _Z) / (1 - _X * _Z)
    cases = ((f"M = {m}", coefficient(gf, {_Z: m}), _line_polynomial(m)) for m in range(order + 1))
    return coefficients(cases, order, "any x and ρ")


@_check(
    "eq6",
    equation="6",
    compares="both integral forms with g(x; M)",
    functions=_methods("line_polynomials", "node_integrals"),
    max_order=25,
)
def line_integral(order: int) -> Evidence:
    rho = _RHO[0]

    def stated(m: int) -> list[Any]:
        terms = (sympy.exp(-_T) * comb(m, n) * (_T * _X / rho) ** n for n in range(m + 1))
        first = sum(sympy.Integral(term, (_T, 0, sympy.oo)) for term in terms)
        (second,) = KoganStar(lines=[m], loads=[rho], excess=0).node_integrals()
        return [_weight([m], [rho]) * _integrated(form) for form in (first, second)]

    cases = ((f"M = {m}", stated(m), [_line_polynomial(m)] * 2) for m in range(order + 1))
    return identity(cases, f"any x and ρ, M ≤ {order}")


@_check(
    "eq7",
    equation="7",
    compares="the derivative of order L − 1 of F(x)/(1 − x), and both sums over F^(m)(0), with I",
    functions=_methods("node_polynomials", "excluded_ratio"),
    max_order=8,
)
def derivative_sum(order: int) -> Evidence:
    def sides(star: KoganStar) -> tuple[Any, Any]:
        function, last = sympy.expand(prod(star.node_polynomials())), star.excess - 1
        at_zero = list(
            enumerate(function.diff(_X, m, simplify=False).subs(_X, 0) for m in range(last + 1))
        )
        first = sum(comb(last, m) * d * factorial(last - m) for m, d in at_zero) / factorial(last)
        second = sum(d / factorial(m) for m, d in at_zero)
        return (_top_derivative(function, star.excess), first, second), (star.excluded_ratio(),) * 3

    return identity(_each(_stars(order, lowest=1), sides), _small(order))


@_check(
    "eq8",
    equation="8",
    compares="each multinomial coefficient with what the product rule, applied m times, gives",
    functions=["symbolic.leibniz.product_rule"],
    max_order=40,
)
def multinomial(order: int) -> Evidence:
    def cases() -> Iterator[Case]:
        for centers in _CENTERS:
            derived = [product_rule(centers, m) for m in range(order + 1)]
            for orders in _vectors(centers, order):
                stated = factorial(sum(orders)) // prod(map(factorial, orders))
                yield f"l = {list(orders)}", stated, derived[sum(orders)][orders]

    return identity(cases(), f"any functions f_j, p ≤ 3, m ≤ {order}")


def _derivatives(order: int, stated: Callable[[int], Any]) -> Evidence:
    star = KoganStar.scaled(beta=_BETA[:1], gamma=_GAMMA[:1], scale=_N, excess=1)
    cases = ((f"l = {n}", stated(n), star.node_derivatives(n)[0]) for n in range(1, order + 1))
    return identity(cases, f"any β, Γ and N, l ≤ {order}")


@_check(
    "eq9",
    equation="9",
    compares="l! Γ^l Π(β − i/N), which is (K)_l l!/ρ^l, with the derivatives of f's integral",
    functions=_methods("node_derivatives"),
    max_order=25,
)
def derivatives(order: int) -> Evidence:
    return _derivatives(order, lambda n: factorial(n) * _GAMMA[0] ** n * _falling(0, n))


@_check(
    "eq9-misprint",
    equation="9, as in our copy",
    compares="l! Γ Π(β − i/N), with no exponent on Γ, with the derivatives of f's integral",
    functions=_methods("node_derivatives"),
    min_order=2,
    misprint=True,
)
def derivatives_misprint(order: int) -> Evidence:
    return _derivatives(order, lambda n: factorial(n) * _GAMMA[0] * _falling(0, n))


@_check(
    "eq10",
    equation="10",
    compares="each term with the one found by differentiating, and their sum with I",
    functions=_methods("leibniz_terms", "excluded_ratio"),
    max_order=9,
)
def expansion(order: int) -> Evidence:
    def cases() -> Iterator[Case]:
        for star in _scaled_stars(order):
            where, derived = f"p = {len(star.lines)}, L = {star.excess}", star.leibniz_terms()
            stated = {
                free: prod(_GAMMA[j] ** n * _falling(j, n) for j, n in enumerate(free))
                for free in _vectors(len(star.lines), star.excess - 1)
            }
            for free in stated | derived:
                yield f"{where}, l = {list(free)}", stated.get(free, 0), derived.get(free, 0)
            yield where, sum(stated.values()), star.excluded_ratio()

    return identity(cases(), _scaled(order))


@_check(
    "pseudo-network",
    equation="1 and 10",
    compares="the closed pseudo-network's partition function, by the engine, with I",
    functions=_methods("pseudo_network_partition", "excluded_ratio"),
    max_order=9,
)
def pseudo_network(order: int) -> Evidence:
    stars = chain(_stars(order, lowest=1), _scaled_stars(order))
    cases = _each(stars, lambda star: (star.pseudo_network_partition(), star.excluded_ratio()))
    return identity(cases, f"{_small(order)}; and {_scaled(order)}")
