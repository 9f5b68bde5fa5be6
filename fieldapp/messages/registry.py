"""The registry of the crew's finding formatters. Each formatter takes the finding's figures, in SI units."""

from collections.abc import Callable, Iterator

from fieldapp.findings import FindingCode

type Sentences = Iterator[str]
type FindingFormatter = Callable[..., Sentences]


class FormatterRegistry(dict[FindingCode, FindingFormatter]):
    def register(self, code: FindingCode) -> Callable[[FindingFormatter], FindingFormatter]:
        """Return a decorator that registers a formatter for `code`."""
        return lambda formatter: self.setdefault(code, formatter)
