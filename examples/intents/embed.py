#!/usr/bin/env python3
"""Embeds texts with all-MiniLM-L6-v2, and prints JSON Lines that ppknn reads.

Each line holds a row's vector as "embedding", and then its other columns. The text itself is left
out. The model, about 90 MB, comes from Hugging Face on first use and runs on this machine.
"""

import argparse
import csv
import json
import sys
from pathlib import Path

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from tokenizers import Padding, Tokenizer, Truncation

MODEL = "Xenova/all-MiniLM-L6-v2"
MOST_TOKENS = 256
TEXTS_AT_ONCE = 32


class Embedder:
    def __init__(self, model: str) -> None:
        tokenizer = Tokenizer.from_file(model_file(model, "tokenizer.json"))
        tokenizer.truncation, tokenizer.padding = Truncation(MOST_TOKENS), Padding()
        self.tokenizer = tokenizer.compile()
        self.session = onnxruntime.InferenceSession(
            model_file(model, "onnx/model.onnx")
        )

    def embed(self, texts: list[str]) -> NDArray[np.float64]:
        """The mean of each text's token vectors, scaled to length 1."""
        encoded = self.tokenizer.encode_batch(texts)
        mask = np.array([each.attention_mask for each in encoded], dtype=np.int64)
        inputs = {
            "input_ids": np.array([each.ids for each in encoded], dtype=np.int64),
            "attention_mask": mask,
            "token_type_ids": np.zeros_like(mask),
        }
        sums = (self.session.run(None, inputs)[0] * mask[:, :, None]).sum(axis=1)
        return sums / np.linalg.norm(sums, axis=1, keepdims=True)


def model_file(model: str, name: str) -> str:
    is_local = Path(model).is_dir()
    return str(Path(model, name)) if is_local else hf_hub_download(model, name)


def read_rows(path: Path, column: str) -> list[dict[str, str]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file, restval=""))
    except (OSError, UnicodeError, csv.Error) as why:
        sys.exit(f"cannot read {path} as CSV in UTF-8: {why}")
    if not rows or column not in rows[0]:
        sys.exit(
            f'{path} has no texts under "{column}"; name their column with --column'
        )
    for number, row in enumerate(rows, 1):
        if None in row:
            sys.exit(f"row {number} has more cells than the header; quote its text")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path, help="a CSV file with a header")
    source.add_argument("--text", help="one text instead")
    parser.add_argument("--column", default="text", help="the column of texts")
    parser.add_argument("--model", default=MODEL, help="a hub name, or a folder")
    options = parser.parse_args()
    if options.file:
        rows = read_rows(options.file, options.column)
    else:
        rows = [{options.column: options.text}]

    embedder = Embedder(options.model)
    for start in range(0, len(rows), TEXTS_AT_ONCE):
        batch = rows[start : start + TEXTS_AT_ONCE]
        vectors = embedder.embed([row.pop(options.column) for row in batch])
        for row, vector in zip(batch, vectors, strict=True):
            print(json.dumps({"embedding": vector.round(6).tolist(), **row}))


if __name__ == "__main__":
    main()
