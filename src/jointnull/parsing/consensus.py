"""Which residue a table's `-` stands for. HIVDB marks the consensus so, but spells it out inside a mixture."""

from collections import Counter
from collections.abc import Mapping

# HIV-1 subtype B, as the Stanford HIV Drug Resistance Database has it.
PROTEASE = "PQITLWQRPLVTIKIGGQLKEALLDTGADDTVLEEMNLPGRWKPKMIGGIGGFIKVRQYDQILIEICGHKAIGTVLVGPTPVNIIGRNLLTQIGCTLNF"
REVERSE_TRANSCRIPTASE = (
    "PISPIETVPVKLKPGMDGPKVKQWPLTEEKIKALVEICTEMEKEGKISKIGPENPYNTPVFAIKKKDSTKWRKLVDFRELNKRTQDFWEVQLGIPHPAGL"
    "KKKKSVTVLDVGDAYFSVPLDKDFRKYTAFTIPSINNETPGIRYQYNVLPQGWKGSPAIFQSSMTKILEPFRKQNPDIVIYQYMDDLYVGSDLEIGQHRT"
    "KIEELRQHLLRWGFTTPDKKHQKEPPFLWMGYELHPDKWTVQPIVLPEKDSWTVNDIQKLVGKLNWASQIYAGIKVKQLCKLLRGTKALTEVIPLTEEAE"
    "LELAENREILKEPVHGVYYDPSKDLIAEIQKQGQGQWTYQIYQEPFKNLKTGKYARMRGAHTNDVKQLTEAVQKIATESIVIWGKTPKFKLPIQKETWEA"
    "WWTEYWQATWIPEWEFVNTPPLVKLWYQLEKEPIVGAETFYVDGAANRETKLGKAGYVTDRGRQKVVSLTDTTNQKTELQAIHLALQDSGLEVNIVTDSQ"
    "YALGIIQAQPDKSESELVSQIIEQLIKKEKVYLAWVPAHKGIGGNEQVDKLVSAGIRKVL"
)
INTEGRASE = (
    "FLDGIDKAQEEHEKYHSNWRAMASDFNLPPVVAKEIVASCDKCQLKGEAMHGQVDCSPGIWQLDCTHLEGKIILVAVHVASGYIEAEVIPAETGQETAYF"
    "LLKLAGRWPVKTIHTDNGSNFTSTTVKAACWWAGIKQEFGIPYNPQSQGVVESMNKELKKIIGQVRDQAEHLKTAVQMAVFIHNFKRKGGIGGYSAGERI"
    "VDIIATDIQTKELQKQITKIQNFRVYYRDSRDPLWKGPAKLLWKGEGAVVIQDNSDIKVVPRRKAKIIRDYGKQMAGDDCVASRQDED"
)
FEWEST_MIXTURES = 3

Tally = Mapping[tuple[str, ...], int]  # how many samples have each call at a position


def marked_residues(tallies: Mapping[int, Tally]) -> dict[int, str]:
    """Returns the consensus at those positions of one gene where it can be told. It never stands alone, since it
    would have been marked, and it is in most mixtures."""
    for sequence in (PROTEASE, REVERSE_TRANSCRIPTASE, INTEGRASE):
        known = {number: sequence[number - 1] for number in tallies if 1 <= number <= len(sequence)}
        if len(known) == len(tallies) and _fits(known, tallies):
            return known
    return {number: residue for number, tally in tallies.items() if (residue := _only_in_mixtures(tally))}


def _fits(known: Mapping[int, str], tallies: Mapping[int, Tally]) -> bool:
    """Positions are counted and not samples, so that one position can't settle it."""
    alone = sum((known[number],) in tally for number, tally in tallies.items())
    mixed = {number: [call for call in tally if len(call) > 1] for number, tally in tallies.items()}
    agree = [any(known[number] in call for call in calls) for number, calls in mixed.items() if calls]
    return sum(agree) >= max(FEWEST_MIXTURES, 0.7 * len(agree)) and alone <= 0.01 * len(tallies)


def _only_in_mixtures(tally: Tally) -> str:
    mixtures = {call: count for call, count in tally.items() if len(call) > 1}
    counts = Counter[str]()
    for call, count in mixtures.items():
        counts.update({residue: count for residue in call if residue.isalpha() and (residue,) not in tally})
    (residue, most), (_, second) = [*counts.most_common(2), ("", 0), ("", 0)][:2]
    return residue if most > max(second, sum(mixtures.values()) / 2) and most >= FEWEST_MIXTURES else ""
