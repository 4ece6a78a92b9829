import { allOf, and, anyOf, not, type Test } from '../logic.js';
import type { Operand, RowCondition } from '../tree.js';

const isTenant = (operand: Operand) => 'field' in operand && operand.field === 'tenant';

/** The condition for a table in which no row has a tenant. */
export function withoutTenant(node: RowCondition): Test {
  switch (node.op) {
    case 'and':
      return allOf(node.of.map(withoutTenant));
    case 'or':
      return anyOf(node.of.map(withoutTenant));
    case 'not':
      return not(withoutTenant(node.of));
    case 'present':
    case 'valid':
      return !isTenant(node.of) && node;
    case 'in':
      return !isTenant(node.left) && node;
    case 'elapsed_lt':
      return node;
    case 'some': {
      const where = withoutTenant(node.where);
      if (typeof where !== 'boolean') return { ...node, where };
      return and(where, { op: 'gt', left: { size: node.list }, right: { value: 0 } });
    }
    default:
      return !isTenant(node.left) && !isTenant(node.right) && node;
  }
}
