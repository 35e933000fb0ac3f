name: framework_example
source: .
dependencies:
  framework:
    path: ../../../examples/framework
