import sys
from types import SimpleNamespace

import pytest

from aquikrig.processing_provider.models import MODEL_FILES

from cases import definition


@pytest.mark.parametrize("name", [path.stem for path in MODEL_FILES])
def test_a_model_is_valid_and_has_the_defaults_of_its_steps(name):
    """From `qgis_process`, an input that is left out gets the step's default and not the model's."""
    model = definition(name)
    assert model.validate() == (True, [])
    fed = set()
    for step in model.childAlgorithms().values():
        for key, (source,) in step.parameterSources().items():
            if own := model.parameterDefinition(source.parameterName()):
                fed.add(own.name())
                assert (
                    own.defaultValue() == step.algorithm().parameterDefinition(key).defaultValue()
                )
    assert fed == set(model.parameterComponents())


def test_a_qgis_without_the_modelers_dialog_gives_a_message(plugin, qgis_iface, monkeypatch):
    shown = []
    bar = SimpleNamespace(pushWarning=lambda *words: shown.extend(words))
    monkeypatch.setattr(qgis_iface, "messageBar", lambda: bar)
    monkeypatch.setitem(sys.modules, "processing.modeler.ModelerDialog", None)
    plugin._menu_entries[-1].trigger()
    assert str(MODEL_FILES[-1]) in shown[1]
