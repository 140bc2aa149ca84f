from ...inventory.reporting import Audit
