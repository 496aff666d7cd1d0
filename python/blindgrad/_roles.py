"""Each role's steps. What passes between the roles is files, the same as the commands'.

Each function has its options from the command, and returns the keys of its result in the API, in snake case.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

from ._bridge import call, snake_keys
from ._models import Columns, Path, Paths, Table, Weights, listed, model_of

Result = dict[str, Any]
Tables: TypeAlias = Table | Sequence[Table]
Schema = Path | dict[str, Any]


def _step(name: str, *subjects: object, **options: Any) -> Result:
    result: Result = snake_keys(call(name, *subjects, **options))
    return result


def keygen(
    model: Path,
    output: Path,
    *,
    data: Tables | None = None,
    summary: Paths | None = None,
    schema: Schema | None = None,
    init: Weights | Path | None = None,
) -> Result:
    """The key holder makes the folders `secret`, `public` and `server`. `model` is a model file's text or path."""
    return _step(
        "keygen", model_of(model), output=output, data=listed(data), summary=listed(summary), schema=schema, init=init
    )


def invite(
    model: Path,
    output: Path,
    *,
    parties: Sequence[str],
    data: Tables | None = None,
    summary: Paths | None = None,
    schema: Schema | None = None,
) -> Result:
    """Anyone starts joint keys, in a folder through which the parties will pass their files."""
    return _step(
        "invite",
        model_of(model),
        output=output,
        parties=listed(parties),
        data=listed(data),
        summary=listed(summary),
        schema=schema,
    )


def join(
    exchange: Path, output: Path, *, name: str, require_security: bool = False, trust_plan: bool = False
) -> Result:
    """A party does every round that it can. Call it again until the result has `keys`."""
    return _step("join", exchange, output=output, as_=name, require_security=require_security, trust_plan=trust_plan)


def assemble(exchange: Path, output: Path) -> Result:
    """The server adds up the parties' shares."""
    return _step("assemble", exchange, output=output)


def encrypt(
    public: Path,
    data: Table,
    output: Path,
    *,
    holdout: float | None = None,
    holdout_output: Path | None = None,
    group: str | None = None,
    rows: int | None = None,
    unlabelled: bool = False,
    id: str | None = None,
    ignore: Columns | None = None,
    require_security: bool = False,
) -> Result:
    """An owner encrypts its rows, with their labels among the columns."""
    return _step(
        "encrypt",
        public,
        data=data,
        output=output,
        holdout=holdout,
        holdout_output=holdout_output,
        group=group,
        rows=rows,
        unlabelled=unlabelled,
        id=id,
        ignore=listed(ignore),
        require_security=require_security,
    )


def train(
    server: Path,
    data: Paths,
    output: Path,
    *,
    steps: int | None = None,
    model: Path | None = None,
    rate: float | None = None,
    start: Path | None = None,
    with_holdouts: bool = False,
    scores: Path | None = None,
    extract: Path | None = None,
    queue: str | None = None,
) -> Result:
    """The server trains on uploads. The same call resumes. `start` is the command's --from."""
    return _step(
        "train",
        server,
        data=listed(data),
        output=output,
        steps=steps,
        model=None if model is None else model_of(model),
        rate=rate,
        from_=start,
        with_holdouts=with_holdouts,
        scores=scores,
        extract=extract,
        queue=queue,
    )


def work(
    server: Path,
    queue: str,
    *,
    lock_seconds: float | None = None,
    cache: Path | None = None,
    cache_gb: float | None = None,
) -> None:
    """A worker takes tasks from a trainer's Redis, until Ctrl-C."""
    _step("work", server, queue=queue, lock_seconds=lock_seconds, cache=cache, cache_gb=cache_gb)


def score(server: Path, runs: Paths, data: Paths, output: Path, *, pairs: bool = False) -> Result:
    """The server scores the runs' checkpoints on labelled uploads, under encryption."""
    return _step("score", server, runs=listed(runs), data=listed(data), output=output, pairs=pairs)


def predict(server: Path, run: Path, data: Paths, output: Path, *, exit: int | None = None) -> Result:
    """The server predicts an upload, under encryption."""
    return _step("predict", server, run=run, data=listed(data), output=output, exit=exit)


def extract(server: Path, run: Path, output: Path, *, step: int | None = None) -> Result:
    """The server writes a run's encrypted weights, to hand over."""
    return _step("extract", server, run=run, output=output, step=step)


def audit(
    secret: Path,
    source: Path,
    *,
    exchange: Path,
    data: Paths,
    model: Path | None = None,
    rates: Sequence[float] = (),
    stops: Sequence[int] = (),
    start: Path | None = None,
    with_holdouts: bool = False,
    on: Paths | None = None,
    pairs: bool = False,
    work: Path | None = None,
) -> Result:
    """A party does the server's work again, and raises ValueError unless `source` is its result.

    Compare the result's `fingerprint` with the other parties' before you unlock.
    """
    return _step(
        "audit",
        secret,
        source,
        exchange=exchange,
        data=listed(data),
        model=None if model is None else model_of(model),
        rates=list(rates),
        stops=list(stops),
        from_=start,
        with_holdouts=with_holdouts,
        on=listed(on),
        pairs=pairs,
        work=work,
    )


def unlock(secret: Path, source: Path, output: Path, *, trust_server: bool = False) -> Result:
    """A party writes its share for opening a file that has passed its audit."""
    return _step("unlock", secret, source, output=output, trust_server=trust_server)


def decrypt(
    secret: Path,
    source: Path,
    output: Path | None = None,
    *,
    shares: Paths | None = None,
    probabilities: bool = False,
    threshold: float | None = None,
) -> Result:
    """Gives `weights` or `predictions`. Joint keys take every party's share."""
    return _step(
        "decrypt",
        secret,
        source,
        output=output,
        shares=listed(shares),
        probabilities=probabilities,
        threshold=threshold,
    )


def decrypt_scores(
    secret: Path, source: Path, output: Path | None = None, *, shares: Paths | None = None, html: Path | None = None
) -> Result:
    """Gives the figures of all `checkpoints`, which `pandas.DataFrame` takes as they are, and the `best`."""
    return _step("decryptScores", secret, source, output=output, shares=listed(shares), html=html)
