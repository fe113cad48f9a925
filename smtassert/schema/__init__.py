"""JSON in and out: schemas to protocols, queries to expressions, and exported evidence."""

from smtassert.schema.catalogue import json_schema, shipped
from smtassert.schema.exports import (
    VerifiedAttack,
    VerifiedCertificate,
    VerifiedProof,
    export_attack,
    export_certificate,
    export_comparison,
    export_proof,
    verify,
)
from smtassert.schema.loader import from_dict, load, loads
from smtassert.schema.queries import read_agent, read_query, read_term

__all__ = [
    "VerifiedAttack",
    "VerifiedCertificate",
    "VerifiedProof",
    "export_attack",
    "export_certificate",
    "export_comparison",
    "export_proof",
    "from_dict",
    "json_schema",
    "load",
    "loads",
    "read_agent",
    "read_query",
    "read_term",
    "shipped",
    "verify",
]
