"""The models that a server offers."""

from ..model.loading import catalog_ids, catalog_model


class Library:
    def __init__(self) -> None:
        models = map(catalog_model, catalog_ids())
        # Simple before complex: one patch, then two, then delays.
        ordered = sorted(models, key=lambda model: (bool(model.lags), not model.lags and len(model.states)))
        self.models = {model.id: model for model in ordered}
