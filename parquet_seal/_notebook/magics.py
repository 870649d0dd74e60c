"""The `%parquet_*` magics."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from IPython.core.magic import Magics, line_cell_magic, line_magic, magics_class, no_var_expand
from IPython.display import display

from .._api import files
from .._api.audit import Audit, audit
from .._api.read import read
from .._api.write import write
from .._calls import settings
from .._engine.tab import find_tab, forget_plans
from .._reports.report import Report, Rotation, last_report
from ..errors import ConfigError, SealError
from .legacy import read_legacy
from .lines import LineParser, evaluate, expand


@contextmanager
def _one_line_errors() -> Iterator[None]:
    """The error keeps its class for `except`, and IPython shows it without our internals."""
    try:
        yield
    except (SealError, KeyboardInterrupt) as error:
        line = f"{type(error).__name__}: {str(error) or 'The job was cancelled.'}"
        error._render_traceback_ = lambda: [line]  # type: ignore[union-attr, method-assign]
        raise


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _show_settings() -> None:
    tab = find_tab()
    from_tab = settings.shown(*tab.layers) if tab else {}
    in_force = {name: f"{value}  # from the panel" for name, value in from_tab.items()}
    in_force.update(settings.settings())
    print("\n".join(f"{n} = {v}" for n, v in in_force.items()) or "No properties are set.")


@magics_class
class SealMagics(Magics):
    @property
    def _namespace(self) -> dict[str, Any]:
        assert self.shell is not None
        return dict(self.shell.user_ns)

    @no_var_expand
    @line_cell_magic
    def parquet_config(self, line: str, cell: str | None = None) -> None:
        """Set encryption properties for this kernel, or show them with secrets masked.

            %parquet_config footer.key=k1 "column.keys=k2:SSN,Address;k3:CreditCard"
            %parquet_config --unset footer.key,column.keys
            %parquet_config --reset       unset everything first
            %parquet_config --flush       forget cached keys and KMS clients
            %parquet_config               show what is set

        As `%%parquet_config`, it takes one `name = value` per line, and pasted
        `.set("name", "value")` and `.option("name", "value")` lines.
        Give keys and tokens as `env:NAME` or `file:PATH`: a notebook stores its cells.
        """
        with _one_line_errors():
            parser = LineParser("parquet_config").flags("--reset", "--flush")
            parser.add_argument("--unset", type=_names, default=[])
            arguments, layer = parser.parse_line(line, self._namespace)
            if cell is not None:
                layer |= settings.parse(text=expand(cell, self._namespace), typed=cell)
            unset = settings.kernel_layer() if arguments.reset else arguments.unset
            settings.apply(settings.parse(mapping=dict.fromkeys(unset)) | layer)
            if arguments.reset:
                forget_plans()
            if arguments.flush:
                settings.flush_caches()
            if cell is None and not (
                layer or arguments.reset or arguments.flush or arguments.unset
            ):
                _show_settings()

    @no_var_expand
    @line_magic
    def parquet_write(self, line: str) -> Report:
        """Write a DataFrame, encrypted as the properties say.

            %parquet_write FRAME PATH [name=value ...]
                [--compression snappy|zstd|gzip|brotli|lz4|none] [--row-group-size ROWS]
                [--partition-by a,b] [--overwrite | --overwrite-partitions | --append]
                [--index | --no-index] [--schema VARIABLE] [--bloom-filters a,b]
                [--options "dict(compression_level=9)"]

        Put quotes around a path with spaces. `{variable}` is replaced by its value.
        """
        with _one_line_errors():
            parser = LineParser("parquet_write", "frame", "path")
            parser.flags("--overwrite", "--overwrite-partitions", "--append")
            parser.add_argument("--index", action=argparse.BooleanOptionalAction)
            parser.add_argument("--schema")
            parser.add_argument("--bloom-filters", type=_names)
            parser.add_argument("--options", default="{}")
            parser.add_argument("--compression", default="snappy")
            parser.add_argument("--row-group-size", type=int)
            parser.add_argument("--partition-by", type=_names)
            # `{df}` means the frame itself, not its text.
            line = re.sub(r"^\s*\{(\w+)\}", lambda match: self._frame_name(match[1]), line)
            arguments, properties = parser.parse_line(line, self._namespace)
            return write(
                evaluate(arguments.frame, self._namespace),
                arguments.path,
                properties,
                compression=arguments.compression,
                row_group_size=arguments.row_group_size,
                partition_by=arguments.partition_by,
                overwrite="partitions" if arguments.overwrite_partitions else arguments.overwrite,
                append=arguments.append,
                index=arguments.index,
                schema=arguments.schema and evaluate(arguments.schema, self._namespace),
                bloom_filters=arguments.bloom_filters,
                **evaluate(arguments.options, self._namespace),
            )

    @no_var_expand
    @line_magic
    def parquet_read(self, line: str) -> Any:
        """Read a file or a folder into a DataFrame.

            df = %parquet_read PATH [name=value ...]
                [--columns a,b] [--filters "[('age', '>', 30)]"] [--skip-locked [null]]
                [--output pandas|arrow|polars|spark] [--legacy]
                [--dtype-backend numpy_nullable|pyarrow] [--to-pandas-kwargs "dict(...)"]

        `--skip-locked` leaves out the columns whose keys are not available, and
        `--skip-locked null` fills them with nulls. `--legacy` gives the raw bytes to a reader
        that knows nothing of encryption, and returns what it got.
        """
        with _one_line_errors():
            parser = LineParser("parquet_read", "path").flags("--legacy")
            parser.flag_or_value("--skip-locked", "null")
            parser.add_argument("--columns", type=_names)
            parser.add_argument("--filters")
            parser.add_argument("--dtype-backend")
            parser.add_argument("--to-pandas-kwargs", default="None")
            parser.add_argument("--output", default="pandas")
            arguments, properties = parser.parse_line(line, self._namespace)
            if arguments.legacy:
                if arguments.filters:
                    raise ConfigError(
                        "A legacy read takes no --filters. Filter the frame that it returns."
                    )
                return read_legacy(arguments.path, properties, arguments.columns, arguments.output)
            frame = read(
                arguments.path,
                properties,
                columns=arguments.columns,
                filters=arguments.filters and evaluate(arguments.filters, self._namespace),
                skip_locked=arguments.skip_locked,
                output=arguments.output,
                dtype_backend=arguments.dtype_backend,
                to_pandas_kwargs=evaluate(arguments.to_pandas_kwargs, self._namespace),
            )
            display(last_report())
            return frame

    @no_var_expand
    @line_magic
    def parquet_inspect(self, line: str) -> Report:
        """Show which columns are encrypted, under which keys, and whether the footer check passes.

        %parquet_inspect PATH [name=value ...]
        """
        with _one_line_errors():
            arguments, properties = LineParser("parquet_inspect", "path").parse_line(
                line, self._namespace
            )
            return files.inspect(arguments.path, properties)

    @no_var_expand
    @line_magic
    def parquet_verify(self, line: str) -> Report:
        """Check every encrypted module and every digest of a file or a folder.

            %parquet_verify PATH [name=value ...] [--strict]

        With `--strict`, whatever is not authenticated or could not be checked fails too.
        """
        with _one_line_errors():
            parser = LineParser("parquet_verify", "path").flags("--strict")
            arguments, properties = parser.parse_line(line, self._namespace)
            return files.verify(arguments.path, properties, strict=arguments.strict)

    @no_var_expand
    @line_magic
    def parquet_rotate(self, line: str) -> Rotation:
        """Wrap the data keys of a file or a folder under new master keys.

            %parquet_rotate PATH [name=value ...] [--dry-run] [--rewrite-footers]

        The new keys come from `new.key.list`, the key panel, or the KMS's newest key version.
        Files with internal key material need `--rewrite-footers`.
        """
        with _one_line_errors():
            parser = LineParser("parquet_rotate", "path").flags("--dry-run", "--rewrite-footers")
            arguments, properties = parser.parse_line(line, self._namespace)
            return files.rotate(
                arguments.path,
                properties,
                rewrite_footers=arguments.rewrite_footers,
                dry_run=arguments.dry_run,
            )

    @no_var_expand
    @line_magic
    def parquet_audit(self, line: str) -> Audit:
        """Search a folder for the values of its encrypted columns, and check it against the policy.

            %parquet_audit [PATH] [name=value ...]

        Without a path, it is the working directory.
        """
        with _one_line_errors():
            # A property's name has a dot, and a partition's folder has none.
            lacks_path = re.match(r"\s*($|#|\"?\w+\.[\w.]+=)", line)
            arguments, properties = LineParser("parquet_audit", "path").parse_line(
                f". {line}" if lacks_path else line, self._namespace
            )
            return audit(arguments.path, properties)

    def _frame_name(self, variable: str) -> str:
        value = self._namespace.get(variable)
        return value if isinstance(value, str) else variable
