!> Evaluate algebraic expressions, and their exact sparse Jacobian, from a tape.
!>
!> Each expression is a sum of trees in prefix order, so no depth needs a stack: values come from a
!> backward pass, and adjoints from a forward one. A leaf may be an earlier expression, which is
!> thus evaluated and differentiated once however many share it. Indices count from 0, and the
!> caller has checked them.
module hompack_tape
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
    use hompack_constants, only: ip, wp
    use hompack_operators, only: binary_slopes, binary_value, op_constant, op_defined, op_if, &
        op_max, op_min, op_sum, op_variable, unary_slope, unary_value
    implicit none (type, external)
    private
    public :: differentiate, evaluate, find_pattern, link

    ! A node has an operator; its count of operands, or a leaf's index; and the node after its tree.
    integer, parameter :: op = 1, argument = 2, next = 3

contains

    pure subroutine link(nodes)
        integer(ip), intent(inout) :: nodes(:, 0:)
        integer(ip) :: k, operand

        do k = size(nodes, 2, kind=ip) - 1, 0, -1
            nodes(next, k) = k + 1
            if (nodes(op, k) >= op_constant) cycle
            do operand = 1, nodes(argument, k)
                nodes(next, k) = nodes(next, nodes(next, k))
            end do
        end do
    end subroutine link

    pure subroutine evaluate(nodes, numbers, firsts, x, values, totals)
        integer(ip), intent(in), contiguous :: nodes(:, 0:)
        real(wp), intent(in), contiguous :: numbers(0:)  !! a leaf's value or coefficient
        integer(ip), intent(in), contiguous :: firsts(0:)  !! the first node of each expression
        real(wp), intent(in), contiguous :: x(0:)
        real(wp), intent(out), contiguous :: values(0:), totals(0:)  !! of nodes, and of expressions
        integer(ip) :: e, k

        do e = 0, size(totals, kind=ip) - 1
            do k = firsts(e + 1) - 1, firsts(e), -1
                select case (nodes(op, k))
                case (op_constant); values(k) = numbers(k)
                case (op_variable); values(k) = numbers(k) * x(nodes(argument, k))
                case (op_defined); values(k) = numbers(k) * totals(nodes(argument, k))
                case (op_sum); values(k) = sum_of_trees(nodes, values, k + 1, nodes(next, k))
                case (op_if, op_max, op_min); values(k) = values(chosen(nodes, values, k))
                case default
                    if (nodes(argument, k) == 1) then
                        values(k) = unary_value(nodes(op, k), values(k + 1))
                    else
                        values(k) = binary_value(nodes(op, k), values(k + 1), &
                                                 values(nodes(next, k + 1)))
                    end if
                end select
            end do
            totals(e) = sum_of_trees(nodes, values, firsts(e), firsts(e + 1))
        end do
    end subroutine evaluate

    pure real(wp) function sum_of_trees(nodes, values, first, beyond) result(total)
        integer(ip), intent(in), contiguous :: nodes(:, 0:)
        real(wp), intent(in), contiguous :: values(0:)
        integer(ip), intent(in) :: first, beyond
        integer(ip) :: k

        total = 0
        k = first
        do while (k < beyond)
            total = total + values(k)
            k = nodes(next, k)
        end do
    end function sum_of_trees

    !> The operand whose value an if, a max or a min takes. An undefined one that matters wins.
    pure integer(ip) function chosen(nodes, values, k)
        integer(ip), intent(in), contiguous :: nodes(:, 0:)
        real(wp), intent(in), contiguous :: values(0:)
        integer(ip), intent(in) :: k
        integer(ip) :: other
        real(wp) :: gain

        chosen = k + 1
        other = nodes(next, chosen)
        if (nodes(op, k) == op_if) then
            if (abs(values(k + 1)) > 0) chosen = other
            if (abs(values(k + 1)) <= 0) chosen = nodes(next, other)
            return
        end if
        do while (other < nodes(next, k) .and. .not. ieee_is_nan(values(chosen)))
            gain = merge(1, -1, nodes(op, k) == op_max) * (values(other) - values(chosen))
            if (.not. gain <= 0) chosen = other
            other = nodes(next, other)
        end do
    end function chosen

    !> The variables of each expression, as compressed rows. If `columns` has too little room, the
    !> last of `starts` is -1.
    pure subroutine find_pattern(nodes, firsts, n, starts, columns)
        integer(ip), intent(in) :: nodes(:, 0:), firsts(0:), n
        integer(ip), intent(out) :: starts(0:), columns(0:)
        integer(ip), allocatable :: last_in(:), found(:)
        integer(ip) :: e, k, i, used, leaf

        allocate(last_in(0:n - 1), source=-1_ip)
        used = 0
        starts = -1
        starts(0) = 0
        do e = 0, size(firsts, kind=ip) - 2
            do k = firsts(e), firsts(e + 1) - 1
                leaf = nodes(argument, k)
                select case (nodes(op, k))
                case (op_variable); found = [leaf]
                case (op_defined); found = columns(starts(leaf):starts(leaf + 1) - 1)
                case default; cycle
                end select
                do i = 1, size(found, kind=ip)
                    if (last_in(found(i)) == e) cycle
                    if (used == size(columns)) return
                    last_in(found(i)) = e
                    columns(used) = found(i)
                    used = used + 1
                end do
            end do
            starts(e + 1) = used
        end do
    end subroutine find_pattern

    !> The gradient of each expression, in the pattern above, given the values of the nodes.
    pure subroutine differentiate(nodes, numbers, firsts, values, n, starts, columns, entries)
        integer(ip), intent(in), contiguous :: nodes(:, 0:), firsts(0:), starts(0:), columns(0:)
        real(wp), intent(in), contiguous :: numbers(0:), values(0:)
        integer(ip), intent(in) :: n
        real(wp), intent(out), contiguous :: entries(0:)
        real(wp), allocatable :: adjoints(:), gradient(:)
        real(wp) :: weight, slopes(2)
        integer(ip) :: e, k, i, leaf

        allocate(adjoints(0:size(values) - 1), gradient(0:n - 1), source=0.0_wp)
        do e = 0, size(firsts, kind=ip) - 2
            call give_to_trees(nodes, 1.0_wp, firsts(e), firsts(e + 1), adjoints)
            do k = firsts(e), firsts(e + 1) - 1
                weight = adjoints(k)
                if (abs(weight) <= 0) cycle  ! a branch that is not taken may have no slope
                leaf = nodes(argument, k)
                select case (nodes(op, k))
                case (op_constant)
                case (op_variable); gradient(leaf) = gradient(leaf) + weight * numbers(k)
                case (op_defined)
                    do i = starts(leaf), starts(leaf + 1) - 1
                        gradient(columns(i)) = gradient(columns(i)) &
                            + weight * numbers(k) * entries(i)
                    end do
                case (op_sum); call give_to_trees(nodes, weight, k + 1, nodes(next, k), adjoints)
                case (op_if, op_max, op_min); adjoints(chosen(nodes, values, k)) = weight
                case default
                    if (nodes(argument, k) == 1) then
                        adjoints(k + 1) = weight &
                            * unary_slope(nodes(op, k), values(k + 1), values(k))
                    else
                        i = nodes(next, k + 1)
                        slopes = binary_slopes(nodes(op, k), values(k + 1), values(i), values(k))
                        adjoints(k + 1) = weight * slopes(1)
                        adjoints(i) = weight * slopes(2)
                    end if
                end select
            end do
            do i = starts(e), starts(e + 1) - 1
                entries(i) = gradient(columns(i))
                gradient(columns(i)) = 0
            end do
        end do
    end subroutine differentiate

    pure subroutine give_to_trees(nodes, weight, first, beyond, adjoints)
        integer(ip), intent(in), contiguous :: nodes(:, 0:)
        real(wp), intent(in) :: weight
        integer(ip), intent(in) :: first, beyond
        real(wp), intent(inout), contiguous :: adjoints(0:)
        integer(ip) :: k

        k = first
        do while (k < beyond)
            adjoints(k) = weight
            k = nodes(next, k)
        end do
    end subroutine give_to_trees
end module hompack_tape
