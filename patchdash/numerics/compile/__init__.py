"""From expression trees and Python kernels to machine code."""
