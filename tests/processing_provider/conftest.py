import pytest

import aquikrig


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_processing, qgis_iface):
    loaded = aquikrig.classFactory(qgis_iface)
    loaded.initGui()
    yield loaded
    loaded.unload()
