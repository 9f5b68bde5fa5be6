"""Password hashing and brute-force throttling. All servers share the count of failed attempts."""

import hashlib
import math
import secrets
import unicodedata
from datetime import timedelta
from functools import cache
from threading import BoundedSemaphore

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import delete, select

from fieldapp.errors import InputError
from fieldapp.messages.language import tr, trn
from fieldapp.storage.db.tables import Account, Attempt, db, get_utc_now
from fieldapp.storage.exceptions import ThrottledError

THROTTLE_WINDOW = timedelta(minutes=10)
# Failed attempts per window. Only the first limit is low, so an attacker cannot easily lock a user out.
MAX_ATTEMPTS_PER_NAME_AND_ADDRESS, _MAX_ATTEMPTS_PER_NAME, _MAX_ATTEMPTS_PER_ADDRESS = 5, 50, 100
_HASHER = PasswordHasher()
_HASH_SEMAPHORE = BoundedSemaphore(2)  # each hash takes 64 MB


def hash_password(password: str) -> str:
    """Return the Argon2 hash of `password`. Raise InputError if it is blank."""
    if not password.strip():
        raise InputError(tr("The password must not be empty."))
    with _HASH_SEMAPHORE:
        return _HASHER.hash(_encode_password(password))


def _encode_password(password: str) -> bytes:
    return unicodedata.normalize("NFC", password).encode(errors="replace")


def compute_digest(text: str) -> str:
    """Return the SHA-256 hex digest of `text`."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def verify_password(account: Account | None, name: str, password: str, client_address: str) -> bool:
    """Return whether `password` is the account's. Raise ThrottledError after too many failed attempts.

    An unknown name (`account` is None) takes as long as a wrong password.
    """
    name = f"{account.generation if account else 0} {name}"  # a password reset clears the per-name limits
    pair_key = compute_digest(f"both {client_address} {name}")
    limits = {pair_key: MAX_ATTEMPTS_PER_NAME_AND_ADDRESS}
    limits |= {
        compute_digest(f"name {name}"): _MAX_ATTEMPTS_PER_NAME,
        compute_digest(f"address {client_address}"): _MAX_ATTEMPTS_PER_ADDRESS,
    }
    # Record the attempt before verifying it; otherwise concurrent attempts would all pass the limit.
    attempts = [Attempt(key=key) for key in limits]
    db.session.execute(delete(Attempt).where(Attempt.created_at < get_utc_now() - THROTTLE_WINDOW))
    db.session.add_all(attempts)
    db.session.commit()
    is_this_attempt = Attempt.id.in_([attempt.id for attempt in attempts])
    retry_seconds = max(_compute_retry_seconds(key, limit) for key, limit in limits.items())
    is_correct = (
        not retry_seconds
        and _is_hash_match(account.password_hash if account else _get_dummy_hash(), password)
        and account is not None
    )
    if is_correct or retry_seconds:
        db.session.execute(
            delete(Attempt).where(is_this_attempt | (Attempt.key == pair_key) if is_correct else is_this_attempt)
        )
    db.session.commit()
    if retry_seconds:
        message = trn(
            "Too many wrong passwords. Try again in {count} minute.",
            "Too many wrong passwords. Try again in {count} minutes.",
            math.ceil(retry_seconds / 60),
        )
        raise ThrottledError(message, retry_seconds)
    return is_correct


def _compute_retry_seconds(key: str, limit: int) -> int:
    excess_attempt_query = (
        select(Attempt.created_at).filter_by(key=key).order_by(Attempt.created_at.desc()).offset(limit).limit(1)
    )
    oldest = db.session.scalar(excess_attempt_query)
    return max(math.ceil((oldest + THROTTLE_WINDOW - get_utc_now()).total_seconds()), 1) if oldest else 0


def _is_hash_match(password_hash: str, password: str) -> bool:
    try:
        with _HASH_SEMAPHORE:
            return _HASHER.verify(password_hash, _encode_password(password))
    except VerificationError:
        return False


@cache
def _get_dummy_hash() -> str:
    return hash_password(secrets.token_hex())
