"""The bundled file formats that are plain plugins. They use only the public interface."""
