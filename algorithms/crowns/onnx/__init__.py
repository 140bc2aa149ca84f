"""Reading, running and writing ONNX models."""
