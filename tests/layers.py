"""Making inputs for real QGIS, running algorithms in it, and reading what they wrote."""

import contextlib
import sqlite3
from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

UTM = "EPSG:32612"
WEST, SOUTH = 412_000.0, 4_478_000.0


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.notes = self.warnings = self.errors = ""

    def reportError(self, message, fatalError=False):
        self.errors += f"{message}\n"

    def pushInfo(self, message):
        self.notes += f"{message}\n"

    def pushWarning(self, message):
        self.warnings += f"{message}\n"


def run(algorithm, log=None, **parameters):
    import processing

    parameters = {name: str(v) if hasattr(v, "__fspath__") else v for name, v in parameters.items()}
    # Tests share settings among algorithms, so only a name that none of them has is a slip.
    provider = QgsApplication.processingRegistry().providerById("aquikrig")
    foreign = [
        name for name in parameters if not provider.algorithm(algorithm).parameterDefinition(name)
    ]
    for name in foreign:
        assert any(each.parameterDefinition(name) for each in provider.algorithms()), name
        del parameters[name]
    return processing.run(f"aquikrig:{algorithm}", parameters, feedback=log or Log())


def layer(kind, shapes, crs=UTM, **columns):
    """A memory layer of WKT shapes. A column of text makes a text field, and NaN is NULL."""
    columns = {
        name: np.asarray(c).tolist() if isinstance(c, np.ndarray) else list(c)
        for name, c in columns.items()
    }
    types = {
        name: "string" if any(isinstance(cell, str) for cell in c) else "double"
        for name, c in columns.items()
    }
    result = QgsVectorLayer(
        f"{kind}?" + "&".join(f"field={n}:{t}" for n, t in types.items()), "input", "memory"
    )
    result.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    features = []
    for shape, *cells in zip(shapes, *columns.values()):
        features.append(QgsFeature(result.fields()))
        features[-1].setGeometry(QgsGeometry.fromWkt(shape or ""))
        features[-1].setAttributes([cell if cell == cell else None for cell in cells])
    assert result.dataProvider().addFeatures(features)[0]
    result.updateExtents()
    return result


def points(places, crs=UTM, **columns):
    kind = "PointZ" if np.shape(places)[1] == 3 else "Point"
    shapes = [
        f"{kind}({' '.join(map(repr, place))})" for place in np.asarray(places, float).tolist()
    ]
    return layer(kind, shapes, crs, **columns)


def box(west, south, east, north):
    return f"Polygon(({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))"


def reprojected(source, crs):
    crs, project = QgsCoordinateReferenceSystem(crs), QgsProject.instance()
    transform, shapes = QgsCoordinateTransform(source.crs(), crs, project), []
    for feature in source.getFeatures():
        geometry = feature.geometry()
        geometry.transform(transform)
        shapes.append(geometry.asWkt())
    columns = {name: column(source, name) for name in source.fields().names()}
    return layer(shapes[0].split("(")[0].replace(" ", ""), shapes, crs, **columns)


def opened(output):
    return QgsVectorLayer(str(output)) if not isinstance(output, QgsVectorLayer) else output


def column(output, name):
    source = opened(output)
    cells = [feature[name] for feature in source.getFeatures()]
    return [np.nan if cell is None or cell == NULL else cell for cell in cells]


def add_table(path, name, source):
    """With QGIS's own writer. Returns the address of the table."""
    options, actions = (
        QgsVectorFileWriter.SaveVectorOptions(),
        QgsVectorFileWriter.ActionOnExistingFile,
    )
    options.layerName, options.driverName = (
        name,
        QgsVectorFileWriter.driverForExtension(path.suffix),
    )
    if path.exists():
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer
    path.parent.mkdir(parents=True, exist_ok=True)
    context = QgsCoordinateTransformContext()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(source, str(path), context, options)[0]
    return f"{path}|layername={name}"


def add_style_and_project(path):
    styled = QgsVectorLayer(add_table(path, "mine", points([[1, 2]], k=[3])))
    save = getattr(styled, "saveStyleToDatabaseV2", styled.saveStyleToDatabase)
    save("my style", "", True, "")
    del styled
    assert QgsProject().write(f"geopackage:{path}?projectName=figures")
    assert {"mine", "layer_styles", "qgis_projects"} <= database_rows(path).keys()


def database_rows(path):
    """Those of the user's tables and their indexes, read without GDAL. The file must be sound."""
    with contextlib.closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {
            name: database.execute(f'SELECT * FROM "{name}"').fetchall()
            for (name,) in names
            if not name.startswith(("gpkg_", "sqlite_"))
        }


def write_raster(path, values, transform, crs=UTM, no_data=-9999.0, bands=()):
    cube = np.nan_to_num(values, nan=no_data).reshape(-1, *values.shape[-2:])
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *cube.shape[::-1], gdal.GDT_Float64)
    dataset.SetGeoTransform(transform)
    dataset.SetProjection(QgsCoordinateReferenceSystem(crs or "").toWkt())
    for number, band in enumerate(cube, 1):
        dataset.GetRasterBand(number).SetNoDataValue(no_data)
        dataset.GetRasterBand(number).SetDescription(bands[number - 1] if bands else "")
        dataset.GetRasterBand(number).WriteArray(band)
    return str(path)


class Raster(NamedTuple):
    values: np.ndarray  # (rows, columns) or (bands, rows, columns), with NaN for no data
    transform: tuple
    crs: str
    bands: list


def read_raster(path):
    dataset = gdal.Open(str(path))
    values, crs = (
        dataset.ReadAsArray(),
        QgsCoordinateReferenceSystem.fromWkt(dataset.GetProjection()),
    )
    values = np.where(values == dataset.GetRasterBand(1).GetNoDataValue(), np.nan, values)
    bands = [dataset.GetRasterBand(n + 1).GetDescription() for n in range(dataset.RasterCount)]
    return Raster(values, dataset.GetGeoTransform(), crs.authid(), bands)


def extent(width=1000, height=1000):
    return f"{WEST},{WEST + width},{SOUTH},{SOUTH + height} [{UTM}]"
