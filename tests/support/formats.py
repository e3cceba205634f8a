"""Writing one table in every format, with the field's own writers where there are any."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd

from jointnull.analysis.driver import load_dataset
from jointnull.settings.inputs import PreparationSettings, SourceSettings


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(features, samples=None, **keys):
    """The dataset that the workflow would read."""
    preparation = {key: keys.pop(key) for key in list(keys) if key in PreparationSettings.model_fields}
    keys |= {key: value for key, value in preparation.items() if key in SourceSettings.model_fields}
    files = {gene: str(path) for gene, path in features.items()} if isinstance(features, dict) else str(features)
    sheets = list(map(str, samples)) if isinstance(samples, list) else samples and str(samples)
    source = SourceSettings.parse({"features": files, "samples": sheets, **keys})
    return load_dataset(source.sources(), source, PreparationSettings.parse(preparation))


def frame_of(dataset):
    values = dataset.rows.take(np.arange(dataset.rows.shape[0]))
    return pd.DataFrame(values.T, dataset.sample_ids, dataset.feature_ids)


def assert_same(found, expected):
    assert (list(found.index), list(found.columns)) == (list(expected.index), list(expected.columns))
    np.testing.assert_array_equal(found.to_numpy(), expected.to_numpy())


def _tsv(x):
    return x.to_csv(sep="\t", index_label="sample")


def _zip(x, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.tsv", _tsv(x))


def _gct(x, path):
    table = x.T
    table.insert(0, "Description", "a gene, perhaps")
    write(path, f"#1.2\n{x.shape[1]}\t{x.shape[0]}\n" + table.to_csv(sep="\t", index_label="Name"))


def _geo(x, path):
    table = x.T.to_csv(sep="\t", index_label="ID_REF", na_rep="null")
    write(path, f'!Series_title\t"Synthetic"\n\n!series_matrix_table_begin\n{table}!series_matrix_table_end\n')


def _anndata(x, path, sparse=False):
    import anndata
    from scipy.sparse import csr_matrix

    values = csr_matrix(x.to_numpy()) if sparse else x.to_numpy()
    anndata.AnnData(values, pd.DataFrame(index=x.index), pd.DataFrame(index=x.columns)).write_h5ad(path)


# Each takes a frame of samples by features, and a path.
MATRIX_WRITERS = {
    "x.tsv": lambda x, path: write(path, _tsv(x)),
    "columns.csv": lambda x, path: x.T.to_csv(path, index_label="gene"),
    "german.csv": lambda x, path: x.to_csv(path, sep=";", decimal=",", index_label="sample", encoding="utf-16"),
    "r.txt": lambda x, path: x.T.to_csv(path, sep=" ", index_label=False, na_rep="NA", quoting=2),
    "x.tsv.gz": lambda x, path: write(path, gzip.compress(_tsv(x).encode())),
    "x.tsv.bz2": lambda x, path: write(path, bz2.compress(_tsv(x).encode())),
    "x.tsv.xz": lambda x, path: write(path, lzma.compress(_tsv(x).encode())),
    "x.zip": _zip,
    "x.xlsx": lambda x, path: x.to_excel(path, index_label="sample", startrow=1, startcol=1),
    "x.parquet": lambda x, path: x.rename_axis("sample").to_parquet(path),
    "columns.parquet": lambda x, path: x.T.rename_axis("gene").reset_index().to_parquet(path),
    "x.gct": _gct,
    "series_matrix.txt": _geo,
    "x.h5ad": _anndata,
    "sparse.h5ad": lambda x, path: _anndata(x, path, sparse=True),
}


def write_bed(x, path):
    from bed_reader import to_bed

    count = x.shape[1]
    properties = {"iid": list(x.index), "sid": list(x.columns), "chromosome": ["1"] * count}
    to_bed(path, x.to_numpy(dtype=float), properties | {"bp_position": range(1, count + 1)}, num_threads=1)
    return path


def vcf_text(x):
    calls = {0: "0/0", 1: "1|0", 2: "1/1"}
    lines = ["##fileformat=VCFv4.2", "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *x.index])]
    for position, name in enumerate(x, 1):
        lines.append("\t".join([f"1\t{position}\t{name}\tA\tG\t.\t.\t.\tGT", *(calls.get(v, "./.") for v in x[name])]))
    return "\n".join(lines) + "\n"


def alignment_text(sequences, kind, molecule="DNA"):
    from Bio.Align import MultipleSeqAlignment
    from Bio.Seq import Seq
    from Bio.SeqRecord import SeqRecord

    records = [
        SeqRecord(Seq(s), name, description="", annotations={"molecule_type": molecule})
        for name, s in sequences.items()
    ]
    return format(MultipleSeqAlignment(records), kind)


def example(samples=9, features=6, genotypes=False, seed=0):
    random = np.random.default_rng(seed)
    values = (
        random.integers(0, 3, (samples, features)) * 1.0
        if genotypes
        else random.normal(size=(samples, features)).round(11)
    )
    values[1, 2] = np.nan
    return pd.DataFrame(values, [f"s{i}" for i in range(samples)], [f"g{i}" for i in range(features)])
