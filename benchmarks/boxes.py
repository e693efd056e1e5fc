"""Every root in a box, beside 200 starts of hybr and beside Codac's interval paving."""

import multiprocessing
from functools import partial
from time import perf_counter

import numpy as np
from problems import engineering
from scipy import optimize
from timing import time_ratio

import hompack_py as hp

STARTS, PATIENCE = 200, 10  # the second in seconds, for Codac


def tables():
    header = ["system", "n", "roots proved", "complete", "boxes"]
    yield [*header, f"time over {STARTS} starts of hybr", "time over Codac's"], rows()


def rows():
    for index, problem in enumerate(engineering.PROBLEMS):
        search = partial(hp.all_roots, problem.f, problem.lower, problem.upper)
        began = perf_counter()
        found, seconds = search(), perf_counter() - began
        upper = np.where(np.isinf(problem.upper), 100, problem.upper)
        starts = np.random.default_rng(0).uniform(problem.lower, upper, (STARTS, problem.n))
        if seconds < 1:
            ratio = time_ratio(search, partial(many_starts, problem.f, starts), 0.1)
        else:
            ratio = seconds / many_starts(problem.f, starts)
        with multiprocessing.Pool(1) as pool:
            try:
                peer = pool.apply_async(by_codac, (index,)).get(PATIENCE)
                peer = f"{seconds / peer:.2g}" if peer else "it cannot take the function"
            except multiprocessing.TimeoutError:
                peer = f"it takes over {PATIENCE} s"
        complete = "yes" if found.complete else "no"
        yield (
            problem.name,
            problem.n,
            found.proved.sum(),
            complete,
            found.boxes,
            f"{ratio:.2g}",
            peer,
        )


def many_starts(f, starts):
    began = perf_counter()
    for start in starts:
        optimize.root(f, start)
    return perf_counter() - began


def by_codac(index):
    """Seconds to pave the box down to 1e-8, from our own recording. It proves no existence."""
    import codac

    from hompack_py._core import layout as op

    problem = engineering.PROBLEMS[index]
    tape, x = hp.trace(problem.f, problem.starts[0])._tape, codac.VectorVar(problem.n)
    operators = {
        op.OP_PLUS: lambda a, b: a + b,
        op.OP_MINUS: lambda a, b: a - b,
        op.OP_TIMES: lambda a, b: a * b,
        op.OP_DIVIDE: lambda a, b: a / b,
        op.OP_WHOLE_POWER: lambda a, b: codac.sqr(a) if b == 2 else codac.pow(a, b),
        op.OP_POWER: codac.pow,
        op.OP_NEGATE: lambda a, _: -a,
        op.OP_LOG10: lambda a, _: codac.log(a) / np.log(10),
    } | {
        getattr(op, f"OP_{name.upper()}"): lambda a, _, name=name: getattr(codac, name)(a)
        for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "atan", "tanh")
    }
    values = [x[j] for j in range(problem.n)] + tape.leaves[problem.n :].tolist()
    try:
        for operator, a, b, _ in tape.nodes.tolist():
            values.append(operators[operator](values[a], values[b]))
        rows = codac.vec(*(values[k] for k in tape.outputs))
    except (KeyError, TypeError):
        return None
    began = perf_counter()
    function = codac.AnalyticFunction([x], rows)
    box = codac.IntervalVector(np.column_stack([problem.lower, problem.upper]).tolist())
    codac.pave(box, codac.CtcInverse(function, codac.IntervalVector([[0, 0]] * problem.n)), 1e-8)
    return perf_counter() - began
