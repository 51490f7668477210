"""Keep released import paths working, in `import` statements and as a preset's `_target_`.

When a module or a public name moves, add a row to `MOVED`. Rows are never removed.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# Old path: new path, both under `wearlab`. A colon marks a name that left its module or was renamed.
MOVED = {
    "datasets.archive": "datasets.fetch.archive",
    "datasets.copies": "datasets.signal.duplicates",
    "datasets.download": "datasets.fetch.download",
    "datasets.own": "datasets.folder",
    "datasets.own.assemble": "datasets.folder.assemble",
    "datasets.own.channel_info": "datasets.folder.channel_info",
    "datasets.own.checks": "datasets.signal.quality",
    "datasets.own.labels": "datasets.folder.labels",
    "datasets.own.layout": "datasets.folder.layout",
    "datasets.own.manifest": "datasets.folder.manifest",
    "datasets.own.matching": "datasets.signal.harmonize",
    "datasets.own.reading": "datasets.folder.reading",
    "datasets.own.sheet": "datasets.folder.sheet",
    "datasets.resampling": "datasets.signal.resampling",
    "datasets.units": "datasets.signal.units",
    "pipeline.abstaining": "pipeline.metrics.coverage",
    "pipeline.arguments": "pipeline.config.overrides",
    "pipeline.atomic": "pipeline.results.io",
    "pipeline.blocks": "pipeline.evaluation.spatial",
    "pipeline.build": "pipeline.config.instantiate",
    "pipeline.burden": "pipeline.metrics.event_summary",
    "pipeline.cache_settings": "pipeline.cache.disk",
    "pipeline.cases": "pipeline.tasks.windows",
    "pipeline.catalog": "pipeline.config.presets",
    "pipeline.cluster": "pipeline.execution.dask_backend",
    "pipeline.code_version": "pipeline.cache.code_hash",
    "pipeline.comparison": "pipeline.results.compare",
    "pipeline.comparison_runs": "pipeline.results.discover",
    "pipeline.comparison_statistics": "pipeline.metrics.significance",
    "pipeline.comparison_tables": "pipeline.reporting.tables",
    "pipeline.event_metrics": "pipeline.metrics.events",
    "pipeline.files": "pipeline.results.io",
    "pipeline.inspection": "pipeline.reporting.inspection",
    "pipeline.job": "pipeline.execution.job",
    "pipeline.leaks": "pipeline.evaluation.leakage",
    "pipeline.learning_curves": "pipeline.evaluation.learning_curve",
    "pipeline.mlflow_store": "pipeline.tracking.backend",
    "pipeline.models.frames": "datasets.formats.frames",
    "pipeline.models.stream": "pipeline.models.streaming.stream",
    "pipeline.models.stream_clock": "pipeline.models.streaming.clock",
    "pipeline.models.stream_rows": "pipeline.models.streaming.rows",
    "pipeline.models.stream_steps": "stages.clean.streaming",
    "pipeline.pages": "pipeline.reporting.html",
    "pipeline.pages.compare": "pipeline.reporting.html.compare",
    "pipeline.pages.page": "pipeline.reporting.html.page",
    "pipeline.pages.report": "pipeline.reporting.html.report",
    "pipeline.pages.report_timelines": "pipeline.reporting.html.timelines",
    "pipeline.parcels": "pipeline.execution.dask_transfer",
    "pipeline.pictures": "pipeline.reporting.plots",
    "pipeline.pictures.burden": "pipeline.reporting.plots.event_summary",
    "pipeline.pictures.canvas": "pipeline.reporting.plots.canvas",
    "pipeline.pictures.confusion": "pipeline.reporting.plots.confusion",
    "pipeline.pictures.curves": "pipeline.reporting.plots.curves",
    "pipeline.pictures.embedding": "pipeline.reporting.plots.embedding",
    "pipeline.pictures.error_rates": "pipeline.reporting.plots.error_rates",
    "pipeline.pictures.maps": "pipeline.reporting.plots.maps",
    "pipeline.pictures.mean_waves": "pipeline.reporting.plots.mean_waves",
    "pipeline.pictures.signals": "pipeline.reporting.plots.signals",
    "pipeline.pictures.timeline": "pipeline.reporting.plots.timeline",
    "pipeline.pixels": "pipeline.tasks.image_classification",
    "pipeline.result": "pipeline.results.result",
    "pipeline.run_folder": "pipeline.results.run_folder",
    "pipeline.search": "pipeline.execution.optuna_sweeper",
    "pipeline.splits": "pipeline.evaluation.splitters",
    "pipeline.store": "pipeline.cache.disk",
    "pipeline.summary": "pipeline.reporting.summary",
    "pipeline.sweep": "pipeline.execution.sweep",
    "pipeline.tasks.design": "pipeline.tasks.sampling_design",
    "pipeline.tasks.scanning": "pipeline.tasks.base",
    "pipeline.tasks.task": "pipeline.tasks.base",
    "pipeline.terminal": "pipeline.reporting.console",
    "pipeline.timeline_metrics": "pipeline.metrics.timeline",
    "pipeline.transfer": "pipeline.evaluation.cross_dataset",
    "pipeline.trial_split": "pipeline.evaluation.splitters",
    "pipeline.tuning": "pipeline.evaluation.tuning",
    "pipeline.workers": "pipeline.execution.parallel",
    "stages.rehearsal": "stages.conformance.rehearsal",
    "stages.slot_checks": "stages.conformance.slot_checks",
    "datasets.own.checks:pieces": "datasets.signal.quality:read_in_blocks",
    "datasets.own.labels:with_stretches": "datasets.folder.labels:with_intervals",
    "datasets.public.dsads:PIECE_SAMPLES": "datasets.public.dsads:SEGMENT_SAMPLES",
    "datasets.own:checks": "datasets.signal.quality",
    "datasets.own:matching": "datasets.signal.harmonize",
    "pipeline.cache:piece_key": "pipeline.cache.entries:windows_key",
    "pipeline.cache:through_cache": "pipeline.cache.entries:through_cache",
    "pipeline.cache_settings:cache_store": "pipeline.cache.disk:default_cache",
    "pipeline.cases:Cases": "pipeline.tasks.windows:WindowSet",
    "pipeline.cases:case_table": "pipeline.tasks.windows:window_table",
    "pipeline.cases:cleaned": "pipeline.tasks.cleaning:clean",
    "pipeline.cases:make_cases": "pipeline.tasks.windows:make_windows",
    "pipeline.cases:stacked": "pipeline.tasks.windows:concatenate",
    "pipeline.cli.options:picture_path": "pipeline.cli.options:figure_path",
    "pipeline.cluster:ClusterUnavailable": "pipeline.execution.dask_backend:DaskUnavailable",
    "pipeline.cluster:on_cluster": "pipeline.execution.dask_backend:map_on_dask",
    "pipeline.config:Job": "pipeline.execution.job:Job",
    "pipeline.config:Settings": "pipeline.config.settings:Settings",
    "pipeline.config:compose": "pipeline.execution.job:Job.from_arguments",
    "pipeline.config:hydra_overrides": "pipeline.config.composition:hydra_overrides",
    "pipeline.config:hydra_session": "pipeline.config.composition:hydra_session",
    "pipeline.config:new_output_dir": "pipeline.results.run_folder:new_output_dir",
    "pipeline.experiment:TASKS": "pipeline.tasks.registry:TASKS",
    "pipeline.experiment:check_numbers": "pipeline.config.settings:check_run_settings",
    "pipeline.experiment:task_kind": "pipeline.tasks.registry:task_kind",
    "pipeline.leaks:inner_folds": "pipeline.inner_folds:inner_folds",
    "pipeline.metrics:Metrics": "pipeline.metrics.classification:Metrics",
    "pipeline.metrics:classification_metrics": "pipeline.metrics.classification:classification_metrics",
    "pipeline.metrics:confusion": "pipeline.metrics.classification:confusion",
    "pipeline.mlflow_store:Store": "pipeline.tracking.backend:TrackingStore",
    "pipeline.models.stream_steps:Filling": "stages.clean.streaming:GapFilling",
    "pipeline.pages:report_timelines": "pipeline.reporting.html.timelines",
    "pipeline.pictures:burden": "pipeline.reporting.plots.event_summary",
    "pipeline.pictures.burden:draw_burden": "pipeline.reporting.plots.event_summary:draw_event_summary",
    "pipeline.pictures.canvas:picture": "pipeline.reporting.plots.canvas:open_figure",
    "pipeline.runner:pooled": "pipeline.runner:pool_tables",
    "pipeline.splits:OtherDataset": "pipeline.evaluation.cross_dataset:OtherDataset",
    "pipeline.store:Store": "pipeline.cache.disk:DiskCache",
    "pipeline.tasks.design:Design": "pipeline.tasks.sampling_design:SamplingDesign",
    "pipeline.pictures.canvas:plain": "pipeline.reporting.wording:plain",
    "pipeline.terminal:watched": "pipeline.reporting.console:with_progress",
    "pipeline.tracking:Tracked": "pipeline.tracking.log:Tracked",
    "pipeline.tracking:log_failure": "pipeline.tracking.log:log_failure",
    "pipeline.tracking:log_run": "pipeline.tracking.log:log_run",
    "pipeline.tuning:tuned_folds": "pipeline.evaluation.tuning:run_tuned_folds",
    "pipeline.workers:with_warnings": "datasets.errors:capture_warnings",
    "pipeline.workers:work_through": "pipeline.execution.parallel:map_calls",
    "stages.segment.cycles:bridged": "datasets.signal.resampling:bridge_gaps",
    "stages.slot_checks:Breach": "stages.conformance.slot_checks:Violation",
    "stages.slot_checks:Material": "stages.conformance.slot_checks:CheckData",
}

_MODULES = {f"wearlab.{old}": f"wearlab.{new}" for old, new in MOVED.items() if ":" not in old}
_NAMES: dict[str, dict[str, str]] = {}
"""For each of today's modules, the names that are no longer in it and where they are."""
for _old, _new in MOVED.items():
    _module, _, _name = f"wearlab.{_old}".partition(":")
    if _name:
        _NAMES.setdefault(_MODULES.get(_module, _module), {})[_name] = f"wearlab.{_new}".replace(":", ".")


def current_path(target: str) -> str:
    """Return today's spelling of a `module.Class` path. Nothing is imported."""
    module, dot, name = target.rpartition(".")
    module = _MODULES.get(module, module)
    return _NAMES.get(module, {}).get(name, module + dot + name)


def install() -> None:
    # First, so that folders left behind by an older checkout are not found instead.
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _MODULES:
            return ModuleSpec(name, _AliasLoader())
        if name in _NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _LoaderWithMovedNames(name, spec.origin)
            return spec
        return None


class _AliasLoader(Loader):
    """Make the old path a second name of the new module, so that each class exists once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MODULES[module.__name__])


class _LoaderWithMovedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved_attribute, module.__name__)
        super().exec_module(module)


def _moved_attribute(module: str, name: str) -> Any:
    if name not in _NAMES[module]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return resolve_name(_NAMES[module][name])
