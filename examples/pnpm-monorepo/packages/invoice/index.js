import { formatCents } from '@example/money';

export function total(lines) {
  return formatCents(lines.reduce((sum, { cents, quantity }) => sum + cents * quantity, 0));
}
