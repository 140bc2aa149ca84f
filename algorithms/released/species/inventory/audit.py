from ...inventory.audit import audit_inventory
