"""Each drug's toxicities: onset, persistence, and the call to replace the drug."""

from typing import Any

from .._random import uniform
from .._vector import count_bits, has, inlined, kernel, lowest_bit, u32, where
from .people import FOR, count_having, gather, stream, whole_vectors
from .resistance import without_lowest

_COPYING = 4  # a taker out and back costs about as much as this many toxicities


@kernel
def toxicities(b: Any, count: Any, run: Any, k: Any) -> None:
    """Also leaves in `run` who is to have a drug replaced, and each person's added death rate.

    `held` says which toxicities a person was open to in all of the last 1, 2, 3 and 4 steps.
    """
    settled, in_use = run.indices[4], u32(0)
    early = k.early_for[0], k.early_for[1], k.early_for[2], k.early_for[3]
    for i in range(whole_vectors(count)):
        now, one, two, three = b.open_to[i], b.held[0, i], b.held[1, i], b.held[2, i]
        settled[i] = one & early[0] | two & early[1] | three & early[2] | b.held[3, i] & early[3]
        b.held[0, i], b.held[1, i], b.held[2, i], b.held[3, i] = (
            now,
            one & now,
            two & now,
            three & now,
        )
        run.to_replace[i], run.toxic_deaths[i] = 0, 0
    for i in range(count):
        in_use = u32(in_use | b.open_to[i])
    while in_use:
        rows = k.drugs[k.toxicities[lowest_bit(in_use)].drug].toxicities
        _of_one_drug(b, count, run, k, rows)
        in_use = u32(in_use & ~rows)
    for number in range(gather(b.toxicities, count, k.deadly, run)):
        i = run.chosen[number]
        rows = u32(b.toxicities[i] & k.deadly)
        while rows:
            run.toxic_deaths[i] += k.toxicities[lowest_bit(rows)].death_rate
            rows = without_lowest(rows)


@kernel
def _of_one_drug(b: Any, count: Any, run: Any, k: Any, rows: Any) -> None:
    """A rare drug's takers are copied side by side, so that it costs the others nothing."""
    takers = count_having(b.open_to, count, rows)
    if takers * (count_bits(rows) + _COPYING) > count * count_bits(rows):
        _step(b.key, b.open_to, b.toxicities, run.indices[4], run.to_replace, count, run, k, rows)
        return
    keys, present, settled, replace = run.indices[0], run.indices[1], run.indices[2], run.indices[3]
    for j in range(gather(b.open_to, count, rows, run)):
        i = run.chosen[j]
        keys[j], present[j], settled[j] = b.key[i], b.toxicities[i], run.indices[4, i]
        replace[j] = run.to_replace[i]
    _step(keys, None, present, settled, replace, takers, run, k, rows)
    for j in range(takers):
        i = run.chosen[j]
        b.toxicities[i], run.to_replace[i] = present[j], replace[j]


@inlined
def _step(
    keys: Any,
    open_to: Any,
    present: Any,
    settled: Any,
    replace: Any,
    count: Any,
    run: Any,
    k: Any,
    rows: Any,
) -> None:
    """Move one drug's toxicities on, in these columns. Without `open_to`, everyone takes it."""
    while rows:
        row = lowest_bit(rows)
        t, bit, draws = k.toxicities[row], u32(1 << row), stream(run, FOR.toxicity + row)
        onset, early_onset = t.onset, t.early_onset
        persists, early_persists = t.persists, t.early_persists
        drug, replaced = u32(1 << t.drug), t.replaced
        for j in range(whole_vectors(count)):
            had, later = has(present[j], bit), has(settled[j], bit)
            chance = where(
                had, where(later, persists, early_persists), where(later, onset, early_onset)
            )
            if open_to is not None:
                chance = where(has(open_to[j], bit), chance, 0)
            # One draw serves twice: given that it is under `chance`, it is still uniform.
            draw = uniform(keys[j], draws)
            present[j] = present[j] & ~bit | where(draw < chance, bit, 0)
            replace[j] |= where(draw < chance * replaced, drug, 0)
        rows = without_lowest(rows)
