"""The job of totals.rs on Bytewax, from in.csv to out.csv in the current folder.

It has one worker, since its steps share Python's lock.
"""

from pathlib import Path

import bytewax.operators as op
from bytewax.connectors.files import CSVSource, FileSink
from bytewax.dataflow import Dataflow


def enrich(order):
    discount = sum("-".join(order["item"].lower().split(" ")).encode()) % 10
    cents = int(float(order["price"]) * 100 + 0.5) * int(order["quantity"])
    user = order["user"].lower()
    return user, (order["id"], user, cents * (100 - discount) // 100)


def add(total, order):
    number, user, cents = order
    total = (total or 0) + cents
    return total, f"{number},{user},{total}"


Path("out.csv").write_text("")
flow = Dataflow("totals")
orders = op.map("enrich", op.input("read", flow, CSVSource(Path("in.csv"))), enrich)
rows = op.stateful_map("add", orders, add)
header = "id,user,total\n"
lines = op.map("line", rows, lambda row: ("out.csv", header + row[1] if row[1].startswith("0,") else row[1]))
op.output("write", lines, FileSink(Path("out.csv")))
