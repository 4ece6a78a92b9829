"""Summarises a note if Tollgate allows it, and reports the usage.

Usage: python3 summarise.py ROLE TEXT
It needs stubs made from proto/, and a server with examples/notes/policy. See docs/install.md.
"""

import os
import sys
import uuid

import grpc
from tollgate.v1.decision_pb2 import ConsumeRequest, DecideRequest, Principal
from tollgate.v1.decision_pb2_grpc import DecisionServiceStub

ADDRESS = os.environ.get("TOLLGATE_GRPC", "127.0.0.1:7410")
TOKEN = os.environ.get("TOLLGATE_DECISION_TOKEN")
CALL = {"timeout": 10, "metadata": [("authorization", f"Bearer {TOKEN}")] if TOKEN else []}


def summarise(tollgate, role, text):
    check = {
        "principal": Principal(id="u1", roles=[role]),
        "tenant": "demo",
        "action": "notes.summarise",
        # Ties the reservation to its Consume, and makes a retry count once.
        "idempotency_key": str(uuid.uuid4()),
    }

    decision = tollgate.Decide(DecideRequest(**check, reserve=True), **CALL)
    if not decision.allowed:
        sys.exit(f"Denied with {decision.http_status}: {decision.reason}")

    summary = text.partition(".")[0] + "."

    usage = tollgate.Consume(ConsumeRequest(**check), **CALL).feature_usage["summaries"]
    print(f"{summary} ({usage.remaining} of {usage.limit} summaries left)")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    # A sidecar is never behind the proxy that the environment may name.
    with grpc.insecure_channel(ADDRESS, options=[("grpc.enable_http_proxy", 0)]) as channel:
        try:
            summarise(DecisionServiceStub(channel), *sys.argv[1:])
        except grpc.RpcError as error:
            sys.exit(f"Tollgate failed with {error.code().name}: {error.details()}")
