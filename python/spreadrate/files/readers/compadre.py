"""The COMPADRE and COMADRE databases of matrix population models."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from spreadrate._checks import whole_number
from spreadrate._records import Displayed
from spreadrate.dispersal.kernel import Kernel, check_kernel
from spreadrate.errors import ModelError, quoted_list, unknown_name, warn
from spreadrate.files.readers.compadre_files import Store, open_database
from spreadrate.files.readers.matrix import Matrix, match_labels
from spreadrate.files.readers.names import key, words
from spreadrate.files.readers.options import TABLE_OPTIONS, TableOptions, check_options
from spreadrate.files.readers.split import parse_split, split_matrix
from spreadrate.model import Model, Transition, Year
from spreadrate.model.environment import Environment
from spreadrate.model.year import rate_matrix

if TYPE_CHECKING:
    import pandas as pd

# The option that chooses by each of the columns that together identify a population.
_IDENTITY = {
    "species": "SpeciesAuthor",
    "population": "MatrixPopulation",
    "treatment": "MatrixTreatment",
}
_TRANSITIONS = {"survival": "matU", "fecundity": "matF", "clonal": "matC"}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Compadre(Displayed):
    """Records of COMPADRE or COMADRE. Narrow them with `filter`, then make a `model`."""

    _display = "readers"

    _table: pd.DataFrame
    _store: Store

    @property
    def records(self) -> pd.DataFrame:
        """The database's description of each record, as text, by its number in the file."""
        return self._table.assign(**self._store.details(self._table.index.tolist()))

    @property
    def populations(self) -> pd.DataFrame:
        """A row for each study, population and treatment.

        `years` counts the records of single years, and `other` the mean, pooled and seasonal ones.
        """
        table = self._table.rename(columns={v: k for k, v in _IDENTITY.items()})
        yearly = _is_year(table)
        table = table.assign(years=yearly, other=~yearly)
        summary = table.groupby(list(_IDENTITY), sort=False).agg(
            states=("MatrixDimension", lambda sizes: ", ".join(dict.fromkeys(sizes))),
            first=("MatrixStartYear", lambda years: min(filter(None, years), default="")),
            last=("MatrixEndYear", "max"),
            years=("years", "sum"),
            other=("other", "sum"),
        )
        return summary.reset_index()

    @property
    def citation(self) -> str:
        """The studies that these records come from, and the database."""
        columns = ["Authors", "YearPublication", "Journal", "DOI_ISBN"]
        studies = [
            ", ".join(filter(None, [f"{authors} ({year})" if year else authors, journal, doi]))
            for authors, year, journal, doi in self._table[columns].drop_duplicates().to_numpy()
        ]
        animals = (self._table["Kingdom"].map(key) == "animalia").any()
        database = "COMADRE Animal" if animals else "COMPADRE Plant"
        version = f", version {self._store.version}" if self._store.version else ""
        return ". ".join([*filter(None, studies), f"From the {database} Matrix Database{version}."])

    def filter(
        self,
        *,
        species: str | None = None,
        population: str | None = None,
        treatment: str | None = None,
        records: int | Iterable[int] | None = None,
    ) -> Compadre:
        """The records that match. A name matches whole if it can, and otherwise in part.

        Args:
            species: A study such as "Carduus_nutans_2", or a Latin or common name.
            population: The population's name.
            treatment: The treatment, such as "Unmanipulated".
            records: Numbers of records, counting from 1 in the file.
        """
        table = self._table
        for option, name in zip(_IDENTITY, (species, population, treatment), strict=True):
            if name is not None:
                table = table[self._matches(table, option, str(name))]
        if records is not None:
            given = records if isinstance(records, Iterable) else [records]
            numbers = [whole_number(each, "records", minimum=1) for each in given]
            for number in numbers:
                if number not in table.index:
                    raise unknown_name("record", number, map(str, table.index), self._store.place)
            table = table[table.index.isin(numbers)]
        return Compadre(table, self._store)

    def model(
        self,
        dispersal: Kernel,
        *,
        reproduction: str | None = None,
        environment: Environment | None = None,
        distance_unit: str | None = None,
    ) -> Model:
        """One population's yearly matrices as a model, in which sexual offspring disperse.

        Only records marked "Individual" are years. One that is damaged is left out, with a warning.
        A lone mean or pooled record gives a constant model, with a warning.

        Args:
            dispersal: How far the offspring in matF move. Clonal offspring, in matC, stay put.
            reproduction: Which entries of matA disperse, such as "row 1", in place of the
                database's own split. It is needed where the database has none.
            environment: How years follow each other; by default, equally likely and independent.
            distance_unit: The unit of the kernel's distances, such as "m".
        """
        check_kernel(dispersal, "dispersal")
        split = None if reproduction is None else parse_split(reproduction)
        chosen = self._yearly_records()
        years: dict[int, dict[str, Matrix]] = {}
        problems = []
        for record in chosen.index:
            try:
                years[record] = self._transitions(record, split)
            except ModelError as error:
                problems.append(error)
        if not years:
            raise problems[0]
        for problem in problems:
            warn(f"A year was left out. {problem}")
        used = Compadre(chosen.loc[list(years)], self._store)
        first = used._table.iloc[0]
        species = first["SpeciesAccepted"] or first["SpeciesAuthor"]
        treatment = (
            "" if key(first["MatrixTreatment"]) == "unmanipulated" else first["MatrixTreatment"]
        )
        return Model(
            used._years(years, dispersal),
            environment,
            name=", ".join(filter(None, [species, first["MatrixPopulation"], treatment])),
            distance_unit=distance_unit,
            time_unit=used._time_unit(),
            source=used.citation,
        )

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return f"<Compadre: {len(self):,} records from {self._store.place}>"

    def _matches(self, table: pd.DataFrame, option: str, name: str) -> pd.Series[bool]:
        own = table[_IDENTITY[option]]
        if (own == name).any():
            return own == name
        others = ["SpeciesAccepted", "CommonName"] if option == "species" else []
        columns = table[[_IDENTITY[option], *others]]
        texts = {text: words(text) for text in np.unique(columns.to_numpy())}
        wanted = words(name)
        whole = [text for text, each in texts.items() if each == wanted]
        partial = [text for text, each in texts.items() if f" {wanted} " in f" {each} "]
        if not (whole or partial):
            raise unknown_name(option, name, dict.fromkeys(own), self._store.place)
        return columns.isin(whole or partial).any(axis=1)

    def _yearly_records(self) -> pd.DataFrame:
        """The records that are one population's years, in order."""
        table, place = self._table, self._store.place
        if table.empty:
            raise ModelError(f"{place}: no record is chosen.")
        yearly = table[_is_year(table)]
        for option, column in _IDENTITY.items():
            if len(names := dict.fromkeys((table if yearly.empty else yearly)[column])) > 1:
                raise ModelError(
                    f"{place}: these records are of more than one population.\n"
                    f"Set the option {option} to one of {quoted_list(names)}."
                )
        if yearly.empty:
            kinds = quoted_list(dict.fromkeys(table["MatrixComposite"]))
            if len(table) > 1 or key(table["MatrixComposite"].iloc[0]) == "seasonal":
                raise ModelError(
                    f"{place}: this population has no matrices of single years, only {kinds} ones "
                    f"(records {_described(table)}).\nSet the option records to one mean or pooled "
                    "record, for a model in which every year is the same."
                )
            warn(
                f"{place}, record {table.index[0]}: this is a {kinds} matrix, not a year. "
                "The model is constant, and leaves out the variation between years."
            )
            return table
        dated = yearly[yearly["MatrixStartYear"] != ""]
        repeats = dated[dated.duplicated("MatrixStartYear", keep=False)]
        if not repeats.empty:
            raise ModelError(
                f"{place}: several records start in the same year, so they are not a series of "
                f"years: {_described(repeats)}.\nSet the option records to one for each year."
            )
        if len(dated) < len(yearly) > 1:
            warn(
                f"{place}: not all of records {_described(yearly)} are dated. "
                "Check that they are years."
            )
        for record, row in dated.iterrows():
            start, end = row["MatrixStartYear"], row["MatrixEndYear"]
            annual = key(row["ProjectionInterval"]) == "1"
            if annual and start.isdecimal() and end.isdecimal() and int(end) - int(start) > 1:
                warn(
                    f"{place}, record {record}: it is marked as one year, but covers {start} to "
                    f"{end}. If it pools those years, leave it out with the option records."
                )
        return yearly.sort_values("MatrixStartYear", kind="stable")

    def _transitions(self, record: int, split: Mapping[str, Any] | None) -> dict[str, Matrix]:
        place = f"{self._store.place}, record {record}"
        classes = self._store.classes(record)

        def matrix(part: str) -> Matrix | None:
            if (values := self._store.matrix(record, part)) is None:
                return None
            rates = rate_matrix(values, f"{place}, {part}")
            named = len(set(classes)) == len(classes) == len(rates)
            return Matrix(rates, tuple(classes) if named else None, f"{place}, {part}")

        whole = matrix("matA")
        if whole is None:
            raise ModelError(f"{place}: matA has missing entries (NA).")
        if split is not None:
            return dict(zip(("survival", "fecundity"), split_matrix(whole, **split), strict=True))
        parts = {name: m._like(whole) for name, p in _TRANSITIONS.items() if (m := matrix(p))}
        total = sum(part.values for part in parts.values())
        # The parts were entered separately, and are rounded.
        if not {"survival", "fecundity"} <= set(parts) or not np.allclose(
            total, whole.values, rtol=0.01, atol=1e-3
        ):
            raise ModelError(
                f"{place}: matA is not split into survival and reproduction, or the parts do not "
                'add up to it.\nSet the option reproduction to those entries, such as "row 1".'
            )
        if key(self._table.loc[record, "MatrixFec"]) == "no":
            warn(f"{place}: the study did not measure reproduction (MatrixFec is No).")
        if "clonal" in parts and not parts["clonal"].values.any():
            del parts["clonal"]
        return parts

    def _years(self, records: Mapping[int, Mapping[str, Matrix]], dispersal: Kernel) -> list[Year]:
        reference = next(iter(records.values()))["survival"]
        years = []
        for record, parts in records.items():
            transitions = [
                Transition(
                    name, _aligned(matrix, reference), dispersal if name == "fecundity" else None
                )
                for name, matrix in parts.items()
            ]
            row = self._table.loc[record]
            start = row["MatrixStartYear"] if key(row["MatrixComposite"]) == "individual" else ""
            years.append(Year.of(*transitions, name=str(start or f"record {record}")))
        return years

    def _time_unit(self) -> str:
        intervals = {key(each) for each in self._table["ProjectionInterval"]}
        if intervals == {"1"}:
            return "yr"
        if len(intervals) > 1:
            raise ModelError(
                f"{self._store.place}: the records' projection intervals differ: "
                f"{quoted_list(sorted(intervals))}. Choose among them with the option records."
            )
        warn(
            f"{self._store.place}: the projection interval is {intervals.pop() or 'not given'}, "
            "where 1 is a year. Speeds and growth rates are per step of the matrix."
        )
        return "step"


def read_compadre(path: Any, **options: Unpack[TableOptions]) -> Compadre:
    """Read COMPADRE or COMADRE from an R file, in either layout, or from the flat CSV.

    Args:
        path: The file.
        **options: `decimal`, `separator`, `encoding`, `sheet` and `object`, if it is ambiguous.
    """
    legal = [name for name in TABLE_OPTIONS if name not in ("where", "range")]
    return Compadre(*open_database(path, check_options(options, legal)))


def _is_year(table: pd.DataFrame) -> pd.Series[bool]:
    return table["MatrixComposite"].map(str.casefold) == "individual"


def _described(table: pd.DataFrame, limit: int = 12) -> str:
    """Records' numbers, with what may tell them apart."""
    details = table[["MatrixStartYear", "Observation"]].to_numpy()[:limit]
    described = [
        f"{record} ({'; '.join(filter(None, [year, note[:60]]))})".removesuffix(" ()")
        for record, (year, note) in zip(table.index, details, strict=False)
    ]
    return ", ".join(described) + (" and others" if len(table) > limit else "")


def _aligned(matrix: Matrix, reference: Matrix) -> Matrix:
    """A matrix with the states of the first year. Users cannot correct the database's labels."""
    own, first = matrix.states, reference.states
    if own and first and len(own) == len(first) and match_labels(own, first) is None:
        warn(
            f"{matrix.source}: its classes, {quoted_list(own)}, are named otherwise than in the "
            "first year. They were matched by position."
        )
        return dataclasses.replace(matrix, states=first)
    return matrix._like(reference)
