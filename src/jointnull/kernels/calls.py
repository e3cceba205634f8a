"""The genotypes of a VCF's lines."""

from jointnull._util.arrays import Array, Ints
from jointnull.kernels.jit import kernel

TAB, DOT, SLASH, ZERO, NINE, COLON, BAR = b"\t./09:|"


@kernel
def read_calls(text: Array, most: Ints, out: Array) -> bool:
    """Fills `out`, lines by samples by two alleles, with -1 for `.` and -2 for the second of a haploid call.

    `text` has the samples' fields, each ended by a tab. `most` has each line's highest allele, and its number of
    further keys. It returns False at the first field that is anything but one or two of those alleles, and those keys.
    """
    at = 0
    for line in range(len(out)):
        for sample in range(out.shape[1]):
            out[line, sample, 1] = -2
            for copy in range(2):
                allele, start = 0, at
                while ZERO <= text[at] <= NINE and at < start + 2:
                    allele, at = 10 * allele + text[at] - ZERO, at + 1
                if at == start and text[at] == DOT:
                    allele, at = -1, at + 1
                if at == start or allele > most[line, 0]:
                    return False
                out[line, sample, copy] = allele
                if copy or (text[at] != SLASH and text[at] != BAR):
                    break
                at += 1
            if text[at] != TAB and text[at] != COLON:
                return False
            keys = 0
            while text[at] != TAB:
                keys, at = keys + (text[at] == COLON), at + 1
            if keys > most[line, 1]:
                return False
            at += 1
    return True
