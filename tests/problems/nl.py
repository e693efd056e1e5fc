"""Write small .nl files, as text or in binary, from lists of items."""

import struct

# Each item is a key and its fields.
# x² + y² = 2 and 0 ≤ y ⟂ exp(x − 1) − 3 + 2y, through a shared x².
CIRCLE = {
    "n": 2,
    "m": 2,
    "nonzeros": 4,
    "defined": 1,
    "items": [
        ("S", 4, 1, "scale"), ("", 0, 2.5),
        ("V", 2, 0, 0), ("o", 5), ("v", 0), ("s", 2),
        ("C", 0), ("o", 54), ("", 2), ("v", 2), ("o", 2), ("v", 1), ("v", 1),
        ("C", 1), ("o", 1), ("o", 44), ("o", 0), ("v", 0), ("n", -1.0), ("l", 3),
        ("O", 0, 0), ("n", 0.0),
        ("d", 1), ("", 0, 1.0),
        ("x", 2), ("", 0, 1.1), ("", 1, 0.8),
        ("r",), ("4", 2.0), ("5", 1, 2),
        ("b",), ("3",), ("2", 0.0),
        ("k", 1), ("", 2),
        ("J", 0, 2), ("", 0, 0.0), ("", 1, 0.0),
        ("J", 1, 2), ("", 0, 0.0), ("", 1, 2.0),
    ],
}  # fmt: skip


def write(path, n, m, items, nonzeros=0, defined=0, integers=0, order=None):
    """With a byte order, "<" or ">", the file is binary."""
    objectives = sum(key == "O" for key, *_ in items)
    header = (
        f"{'b' if order else 'g'}3 1 1 0\t# problem\n {n} {m} {objectives} 0 0\n"
        " 0 0\n 0 0\n 0 0 0\n"
        f" 0 0 {' <>'.index(order or ' ')} 1\n 0 {integers} 0 0 0\n"
        f" {nonzeros} 0\n 0 0\n {defined} 0 0 0 0\n"
    )
    path.write_bytes(header.encode() + b"".join(_item(order, *item) for item in items))
    return path


def _item(order, key, *fields):
    if not order:
        return f"{key}{' ' * key.isdigit()}{' '.join(map(str, fields))}\n".encode()
    packed = key.encode()
    for field in fields:
        if isinstance(field, str):
            packed += struct.pack(f"{order}i", len(field)) + field.encode()
        else:
            kind = "d" if isinstance(field, float) else "h" if key == "s" else "i"
            packed += struct.pack(order + kind, field)
    return packed


def equation(path, expression, n=1, start=0.0):
    """expression = 0, with n − 1 more rows that make it square."""
    items = [("C", 0), *expression]
    for i in range(1, n):
        items += [("C", i), ("v", i)]
    items += [("x", 1), ("", 0, start), ("r",), *[("4", 0.0)] * n, ("b",), *[("3",)] * n]
    return write(path, n, n, items)


def chain(path, n):
    """A discrete Bratu problem, with three nonzeros and a nonlinear term in each row."""
    items, nonzeros = [], 0
    for i in range(n):
        items += [("C", i), ("o", 2), ("n", 1 / (n + 1) ** 2), ("o", 44), ("v", i)]
    items += [("r",), *[("4", 0.0)] * n, ("b",), *[("3",)] * n]
    for i in range(n):
        terms = [("", j, -2.0 if j == i else 1.0) for j in (i - 1, i, i + 1) if 0 <= j < n]
        items += [("J", i, len(terms)), *terms]
        nonzeros += len(terms)
    return write(path, n, n, items, nonzeros)
