name: framework
source: .
