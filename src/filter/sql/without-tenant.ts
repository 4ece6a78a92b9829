import { allOf, anyOf, not, someItem, type Test } from '../logic.js';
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
    case 'some':
      return someItem(node.list, node.item, withoutTenant(node.where));
    default:
      return !isTenant(node.left) && !isTenant(node.right) && node;
  }
}
