"""Reads and writes with GDAL alone."""

import numpy as np
from osgeo import gdal, gdal_array, ogr, osr

gdal.UseExceptions()


def write_tiff(path, values, transform=None, crs=None, nodata=None, options=()):
    values = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype.type)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[:0:-1], len(values), kind, list(options))
    if transform:
        dataset.SetGeoTransform(transform)
    if crs:
        system = osr.SpatialReference()
        system.SetFromUserInput(crs)
        dataset.SetProjection(system.ExportToWkt())
    for number, plane in enumerate(values, 1):
        dataset.GetRasterBand(number).WriteArray(plane)
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
    return path


def read_bands(path):
    """(band, row, column) floats, NaN for nodata."""
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray().astype(float).reshape(-1, dataset.RasterYSize, dataset.RasterXSize)
    values[values == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    return values


def pixel_centres(path, crs="EPSG:4326"):
    import pyproj

    dataset = gdal.Open(str(path))
    rows, cols = np.indices((dataset.RasterYSize, dataset.RasterXSize)) + 0.5
    x, x_col, x_row, y, y_col, y_row = dataset.GetGeoTransform()
    transformer = pyproj.Transformer.from_crs(dataset.GetProjection(), crs, always_xy=True)
    return transformer.transform(x + cols * x_col + rows * x_row, y + cols * y_col + rows * y_row)


def read_table(path):
    """Each field as an array, and "geometry" as a list."""
    source = ogr.Open(str(path))
    layer = source.GetLayer()
    features = list(layer)
    table = {field.name: np.array([feature[field.name] for feature in features]) for field in layer.schema}
    return {**table, "geometry": [f.GetGeometryRef() and f.GetGeometryRef().Clone() for f in features]}


def write_points(path, cols, rows, lon, lat):
    lines = (",".join(f"{value:.10f}" for value in point) for point in zip(cols, rows, lon, lat))
    path.write_text("\n".join(["col,row,lon,lat", *lines]) + "\n")
    return path


def write_shapes(path, shapes, crs="EPSG:32630", stored_in=None, field="class"):
    """From pairs of WKT and label. `stored_in` is another CRS to convert them to."""
    systems = [osr.SpatialReference(), osr.SpatialReference()]
    for system, name in zip(systems, (crs, stored_in or crs)):
        system.SetFromUserInput(name)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    store = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = store.CreateLayer(path.stem, systems[1], ogr.CreateGeometryFromWkt(shapes[0][0]).GetGeometryType())
    layer.CreateField(ogr.FieldDefn(field, ogr.OFTString if isinstance(shapes[0][1], str) else ogr.OFTReal))
    layer.StartTransaction()
    for wkt, label in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        geometry = ogr.CreateGeometryFromWkt(wkt, systems[0])
        geometry.TransformTo(systems[1])
        feature.SetGeometry(geometry)
        feature[field] = label
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path
