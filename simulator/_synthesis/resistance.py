"""Resistance mutations: how they arise, what they do to a drug, and when they fade."""

from typing import Any

from .._random import exponential, mix32, uniform
from .._vector import count_bits, f32, has, inlined, kernel, lesser, lowest_bit, u32, u64, where
from . import people as p
from .people import FOR, gather, stream
from .tables import NEVER


@inlined
def without_lowest(bits: Any) -> Any:
    return u32(bits & (bits - u32(1)))


@kernel
def level(drug: Any, mutations: Any, regimen: Any) -> Any:
    """How much of a drug's effect is lost, from 0 to 1."""
    highest = f32(0)
    if mutations:
        for number in range(drug.rule_count):
            rule = drug.rules[number]
            excused = has(regimen, rule.unless_taking) & (mutations & rule.and_has == rule.and_has)
            applies = (count_bits(mutations & rule.of) >= rule.at_least) & (not excused)
            highest = max(highest, rule.level * f32(applies))
    return highest


@kernel
def activity(regimen: Any, mutations: Any, k: Any) -> Any:
    """The number of active drugs, in quarters, up to 3."""
    total, drugs = f32(0), regimen
    while drugs:
        drug = k.drugs[lowest_bit(drugs)]
        total += drug.potency * (f32(1) - level(drug, mutations, regimen))
        drugs = without_lowest(drugs)
    return min(12, int(f32(4) * total + f32(0.5)))


@kernel
def mutate(b: Any, count: Any, notes: Any, run: Any, k: Any) -> None:
    """Follows `respond`, which says who has a mutation opportunity."""
    draws = stream(run, FOR.mutation)
    for number in range(gather(run.indices[0], count, 1, run)):
        i = run.chosen[number]
        note, regimen = notes[b.person[i]], b.regimen[i]
        mutations, drugs, key = note.mutations, regimen, mix32(b.key[i] + u32(draws))
        while drugs:
            drug = k.drugs[lowest_bit(drugs)]
            for row in range(drug.risk_count):
                risk, key = drug.risks[row], u32(key + u32(0x9E3779B9))
                chance = where(has(regimen, risk.if_taking), risk.then, risk.probability)
                draw, absent = uniform(key, 0), u32(risk.bits & ~mutations)
                free = (absent != 0) & (not has(mutations, risk.rivals))
                if free & (draw < chance + risk.two_at_once):
                    left = without_lowest(absent)
                    left = left if draw < chance else without_lowest(left)
                    mutations = u32(mutations | absent ^ left)
            drugs = without_lowest(drugs)
        if mutations != note.mutations:
            acquire(b, i, note, u32(mutations & ~note.mutations))
            b.activity[i] = activity(regimen, mutations, k)


@kernel
def acquire(b: Any, i: Any, note: Any, new: Any) -> None:
    """New mutations, in majority virus for as long as the regimen is taken."""
    note.mutations |= new
    b.state[i] |= p.RESISTANT
    b.majority_until[i] = NEVER
    while new:
        note.leaves_at[lowest_bit(new)] = NEVER
        new = without_lowest(new)


@kernel
def steps_to_revert(key: Any, run: Any, mutation: Any, scale: Any) -> Any:
    """A geometric wait, which saves a draw in every step."""
    return 1 + int(
        lesser(exponential(key, stream(run, FOR.reversion + mutation)) * scale, p.MOST_STEPS)
    )


@inlined
def _selected(drugs: Any, k: Any) -> Any:
    mutations = u32(0)
    while drugs:
        mutations = u32(mutations | k.drugs[lowest_bit(drugs)].selects)
        drugs = without_lowest(drugs)
    return mutations


@kernel
def change_selection(b: Any, i: Any, note: Any, taken: Any, taking: Any, run: Any, k: Any) -> None:
    """Mutations return with a drug that selects them, and begin to fade without one."""
    present, until = u32(note.mutations & k.first_bits), 0
    if not present:
        return
    before, now = _selected(taken, k), _selected(taking, k)
    while present:
        mutation = lowest_bit(present)
        if has(now, 1 << mutation):
            note.leaves_at[mutation] = NEVER
        elif has(before, 1 << mutation):
            wait = steps_to_revert(b.key[i], run, mutation, k.mutations[mutation].stay)
            note.leaves_at[mutation] = run.step + 1 + wait
        until = max(until, note.leaves_at[mutation])
        present = without_lowest(present)
    # A drug acts from the next step, so what it brings back is not there yet.
    b.events[i] |= where(b.majority_until[i] <= run.step, p.RESELECTED, 0)
    b.majority_until[i] = until


@kernel
def in_majority(note: Any, run: Any, k: Any) -> Any:
    present, majority = u32(note.mutations & k.first_bits), u64(0)
    while present:
        mutation = lowest_bit(present)
        if run.step < note.leaves_at[mutation]:
            majority |= k.mutations[mutation].bits
        present = without_lowest(present)
    return u32(note.mutations & majority)


@kernel
def mutate_on_stopping(b: Any, i: Any, note: Any, run: Any, k: Any) -> None:
    """An NNRTI outlasts the other drugs in the blood, and is alone for a while."""
    candidates = u32(_selected(b.regimen[i], k) & k.first_bits)
    while candidates:
        place = lowest_bit(candidates)
        mutation = k.mutations[place]
        if mutation.on_interruption and not has(note.mutations, mutation.rivals):
            draw = uniform(b.key[i], stream(run, FOR.mutation + 1 + place))
            if draw < mutation.on_interruption:
                acquire(b, i, note, u32(1 << place))
        candidates = without_lowest(candidates)
