!> Which slots of a tape matter: to any output, and to each row of the Jacobian.
module hompack_sweeps
    use hompack_constants, only: ip
    implicit none (type, external)
    private
    public :: mark_needed, plan_sweeps

contains

    !> Spread marks from the outputs to all that they are made of.
    pure subroutine mark_needed(nodes, leaves, slots, marks) bind(c, name="hompack_mark_needed")
        integer(ip), value, intent(in) :: leaves, slots
        integer(ip), intent(in) :: nodes(4, leaves:slots - 1)
        integer(ip), intent(inout) :: marks(0:slots - 1)
        integer(ip) :: k, operand

        do k = slots - 1, leaves, -1
            do operand = 2, merge(4, 0, marks(k) /= 0)
                marks(nodes(operand, k)) = 1
            end do
        end do
    end subroutine mark_needed

    !> For each output, the operations through which it depends on the unknowns, as descending runs,
    !> and those unknowns. If there is too little room, the last of `starts` is -1.
    pure subroutine plan_sweeps(nodes, leaves, slots, outputs, m, column_of, room, run_starts, &
                                runs, starts, columns) bind(c, name="hompack_plan_sweeps")
        integer(ip), value, intent(in) :: leaves, slots, m, room
        integer(ip), intent(in) :: nodes(4, leaves:slots - 1), outputs(m)
        integer(ip), intent(in) :: column_of(0:leaves - 1)  !! -1 for a constant or a parameter
        integer(ip), intent(out) :: run_starts(m + 1), runs(2, room), starts(m + 1), columns(room)
        integer(ip), allocatable :: seen_by(:), heap(:)
        integer(ip) :: row, k, operand, waiting, run, entry, last

        ! What does not depend on the unknowns counts as seen by every row.
        allocate(seen_by(0:slots - 1), heap(slots))
        seen_by(:leaves - 1) = merge(0_ip, m, column_of >= 0)
        do k = leaves, slots - 1
            seen_by(k) = min(seen_by(nodes(2, k)), seen_by(nodes(3, k)))
        end do
        starts = -1
        run = 0
        entry = 0
        do row = 1, m
            run_starts(row) = run
            starts(row) = entry
            waiting = 0
            last = -1
            if (seen_by(outputs(row)) < row) call push(heap, waiting, outputs(row))
            do while (waiting > 0)
                call pop(heap, waiting, k)
                if (max(run, entry) == room) return
                if (k < leaves) then
                    entry = entry + 1
                    columns(entry) = column_of(k)
                    cycle
                end if
                if (k /= last - 1) then
                    run = run + 1
                    runs(1, run) = k
                end if
                runs(2, run) = k
                last = k
                do operand = 2, 3
                    if (seen_by(nodes(operand, k)) >= row) cycle
                    seen_by(nodes(operand, k)) = row
                    call push(heap, waiting, nodes(operand, k))
                end do
            end do
            columns(starts(row) + 1:entry) = columns(entry:starts(row) + 1:-1)
        end do
        run_starts(m + 1) = run
        starts(m + 1) = entry
    end subroutine plan_sweeps

    pure subroutine push(heap, count, item)
        integer(ip), intent(inout) :: heap(:), count
        integer(ip), intent(in) :: item
        integer(ip) :: place

        count = count + 1
        place = count
        do while (place > 1)
            if (heap(place / 2) > item) exit
            heap(place) = heap(place / 2)
            place = place / 2
        end do
        heap(place) = item
    end subroutine push

    pure subroutine pop(heap, count, largest)
        integer(ip), intent(inout) :: heap(:), count
        integer(ip), intent(out) :: largest
        integer(ip) :: place, child, item

        largest = heap(1)
        item = heap(count)
        count = count - 1
        place = 1
        do while (2 * place <= count)
            child = 2 * place
            if (child < count) child = child + merge(1, 0, heap(child + 1) > heap(child))
            if (heap(child) < item) exit
            heap(place) = heap(child)
            place = child
        end do
        heap(place) = item
    end subroutine pop
end module hompack_sweeps
