"""Writes STEM.csv again in each other format. Needs numpy and pyarrow."""
import json
import sys

import numpy as np
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet

stem = sys.argv[1]
table = pyarrow.csv.read_csv(f"{stem}.csv")
x = np.column_stack(table.columns[:-2])
y = (np.array(table["label"]) == "yes").astype(int)

pyarrow.parquet.write_table(table, f"{stem}.parquet", row_group_size=20_000)
pyarrow.feather.write_feather(table, f"{stem}.feather")
np.save(f"{stem}.npy", np.c_[x, y])
np.savez_compressed(f"{stem}.npz", x=x, y=y)
with open(f"{stem}.jsonl", "w") as file:
    file.writelines(json.dumps(row) + "\n" for batch in table.to_batches() for row in batch.to_pylist())
with open(f"{stem}.json", "w") as file:
    json.dump(table.to_pylist(), file)
with open(f"{stem}.libsvm", "w") as file:
    for row, label in zip(x, y):
        print(label, *(f"{i + 1}:{value}" for i, value in enumerate(row.tolist())), file=file)
with open(f"{stem}.arff", "w") as file, open(f"{stem}.csv") as rows:
    names = next(rows).strip().split(",")
    file.write("@relation r\n" + "".join(f"@attribute {name} {'real' if name[0] == 'x' else 'string'}\n" for name in names))
    file.write("@data\n")
    file.writelines(rows)
