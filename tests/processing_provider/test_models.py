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
