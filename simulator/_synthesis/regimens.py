"""Which drugs to give: at first, after failure, and in place of a toxic one."""

from typing import Any

from .._random import uniform
from .._vector import has, inlined, kernel, lowest_bit, u32
from .people import FOR, stream
from .resistance import in_majority, level, without_lowest
from .tables import INTEGRASE, NNRTI, NRTI


@inlined
def _newest(drugs: Any) -> Any:
    while without_lowest(drugs):
        drugs = without_lowest(drugs)
    return drugs


@inlined
def _preferring(drugs: Any, preferred: Any) -> Any:
    return u32(drugs & preferred) if has(drugs, preferred) else u32(drugs)


@kernel
def _best(drugs: Any, note: Any) -> Any:
    return _newest(_preferring(_preferring(drugs, u32(~note.used)), u32(~note.failed)))


@kernel
def first_line(key: Any, run: Any, k: Any, now: Any) -> Any:
    era, draw, choice = k.eras[now.era], uniform(key, stream(run, FOR.regimen)), 0
    while draw >= era.below[choice]:
        choice += 1
    return era.regimens[choice]


@kernel
def _passing_the_test(note: Any, run: Any, k: Any, now: Any) -> Any:
    """The available drugs that a resistance test does not rule out."""
    passing, drugs, test = now.drugs, now.drugs, k.art.resistance_test
    majority = in_majority(note, run, k)
    if now.date >= test.start and majority:
        while drugs:
            drug = u32(1 << lowest_bit(drugs))
            if level(k.drugs[lowest_bit(drugs)], majority, drug) >= test.level:
                passing = u32(passing & ~drug)
            drugs = without_lowest(drugs)
    return passing


@kernel
def after_failure(note: Any, run: Any, k: Any, now: Any) -> Any:
    """Two NRTIs and a third drug; or nothing, if there is no third drug to give."""
    unfailed = u32(0)
    for drug_class in range(NNRTI, INTEGRASE + 1):
        if not has(note.failed, k.classes[drug_class]):
            unfailed = u32(unfailed | k.classes[drug_class])
    if not has(now.drugs & ~k.classes[NRTI], unfailed | ~note.used):
        return u32(0)
    passing = _passing_the_test(note, run, k, now)
    third = _preferring(u32(passing & ~k.classes[NRTI] & (unfailed | ~note.used)), unfailed)
    for drug_class in range(NNRTI, INTEGRASE + 1):
        if has(third, k.classes[drug_class]):
            regimen = _best(u32(third & k.classes[drug_class]), note)
            for _ in range(2):
                nrtis = u32(now.drugs & k.classes[NRTI] & ~regimen)
                regimen = u32(regimen | _best(_preferring(nrtis, passing), note))
            return regimen
    return u32(0)


@kernel
def replacing(regimen: Any, toxic: Any, note: Any, k: Any, now: Any) -> Any:
    """The regimen with one toxic drug exchanged for an unused one of its class, if there is any."""
    while toxic:
        place = lowest_bit(toxic)
        other = _newest(u32(k.classes[k.drugs[place].drug_class] & now.drugs & ~note.used))
        if other:
            return u32(regimen & ~(1 << place) | other)
        toxic = without_lowest(toxic)
    return regimen
