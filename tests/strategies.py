"""Random expression trees, for property tests."""

from hypothesis import strategies as st

from sirsheet.expressions.tree import Binary, Call, Name, Negate, Number


def trees(names, leaves=12):
    """Over everything that a scenario file may write."""
    leaf = st.sampled_from([*map(Name, names), *map(Number, (0.5, 2.0, 3.0, 1.25, 1e-3)), Call("pi")])

    def grown(part):
        return st.one_of(
            st.builds(Binary, st.sampled_from("+-*/^"), part, part),
            st.builds(Negate, part),
            st.builds(Call, st.sampled_from(["exp", "ln", "sqrt", "sin", "cos", "abs"]), st.tuples(part)),
            st.builds(Call, st.sampled_from(["min", "max"]), st.tuples(part, part)),
        )

    return st.recursive(leaf, grown, max_leaves=leaves)
