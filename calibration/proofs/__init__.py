"""Proofs for all dimensions, and the record of each claim that the book checks."""

from calibration.proofs.claims import Claim, ClaimError, Record
from calibration.proofs.matrices import Proof, prove_identity

__all__ = ["Claim", "ClaimError", "Proof", "Record", "prove_identity"]
