"""Resistance mutations: how they arise, what they do to a drug, and when they fade."""

from typing import Any

from .._random import exponential, uniform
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
    keys, regimens, mutations, in_use = run.indices[1], run.indices[2], run.indices[3], u32(0)
    exposed = gather(run.indices[0], count, 1, run)
    for j in range(exposed):
        i = run.chosen[j]
        keys[j], regimens[j], mutations[j] = b.key[i], b.regimen[i], notes[b.person[i]].mutations
        in_use = u32(in_use | b.regimen[i])
    while in_use:
        _under_one_drug(exposed, run, k, lowest_bit(in_use))
        in_use = without_lowest(in_use)
    for j in range(exposed):
        i = run.chosen[j]
        note = notes[b.person[i]]
        if mutations[j] != note.mutations:
            acquire(b, i, note, u32(mutations[j] & ~note.mutations))
            b.activity[i] = activity(regimens[j], mutations[j], k)


@kernel
def _under_one_drug(exposed: Any, run: Any, k: Any, place: Any) -> None:
    keys, regimens, mutations = run.indices[1], run.indices[2], run.indices[3]
    drug, bit = k.drugs[place], u32(1 << place)
    for row in range(drug.risk_count):
        risk, draws = (
            drug.risks[row],
            stream(run, FOR.mutation + (place + 1) * p.MOST_MUTATIONS + row),
        )
        usual, other, if_taking, two = risk.probability, risk.then, risk.if_taking, risk.two_at_once
        bits, rivals = risk.bits, risk.rivals
        for j in range(p.whole_vectors(exposed)):
            chance, draw = where(has(regimens[j], if_taking), other, usual), uniform(keys[j], draws)
            arises = has(regimens[j], bit) & (not has(mutations[j], rivals)) & (draw < chance + two)
            absent = u32(bits & ~mutations[j])
            left = without_lowest(absent)
            left = where(draw < chance, left, without_lowest(left))
            mutations[j] |= where(arises, absent ^ left, 0)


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
            draw = uniform(b.key[i], stream(run, FOR.mutation + place))
            if draw < mutation.on_interruption:
                acquire(b, i, note, u32(1 << place))
        candidates = without_lowest(candidates)
