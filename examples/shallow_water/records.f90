! NetCDF files of u, v and h by time. Starts, runs, increments and gradients all have this layout.
module records
  use netcdf
  use dynamics
  implicit none
  character(*), parameter :: names(3) = ["u", "v", "h"], units(3) = ["m s-1", "m s-1", "m    "]

contains

  subroutine read_records(path, times, states)
    character(*), intent(in) :: path
    real(dp), allocatable, intent(out) :: times(:), states(:, :, :, :)
    integer :: file, id, count, i
    call check(nf90_open(path, nf90_nowrite, file))
    call check(nf90_inq_dimid(file, "time", id))
    call check(nf90_inquire_dimension(file, id, len=count))
    allocate (times(count), states(n, n, 3, count))
    call check(nf90_inq_varid(file, "time", id))
    call check(nf90_get_var(file, id, times))
    do i = 1, 3
      call check(nf90_inq_varid(file, names(i), id))
      call check(nf90_get_var(file, id, states(:, :, i, :)))
    end do
    call check(nf90_close(file))
  end subroutine

  subroutine write_records(path, times, states)
    character(*), intent(in) :: path
    real(dp), intent(in) :: times(:), states(:, :, :, :)
    integer :: file, dims(3), x, y, time, fields(3), i
    call check(nf90_create(path, nf90_clobber, file))
    call check(nf90_def_dim(file, "x", n, dims(1)))
    call check(nf90_def_dim(file, "y", n, dims(2)))
    call check(nf90_def_dim(file, "time", nf90_unlimited, dims(3)))
    call define("x", dims(1:1), "km", x)
    call define("y", dims(2:2), "km", y)
    call define("time", dims(3:3), "seconds since 2000-01-01", time)
    do i = 1, 3
      call define(names(i), dims, trim(units(i)), fields(i))
    end do
    call check(nf90_enddef(file))
    call check(nf90_put_var(file, x, [(i*dx/1000, i=0, n - 1)]))
    call check(nf90_put_var(file, y, [(i*dx/1000, i=0, n - 1)]))
    call check(nf90_put_var(file, time, times))
    do i = 1, 3
      call check(nf90_put_var(file, fields(i), states(:, :, i, :)))
    end do
    call check(nf90_close(file))
  contains
    subroutine define(name, along, unit, id)
      character(*), intent(in) :: name, unit
      integer, intent(in) :: along(:)
      integer, intent(out) :: id
      call check(nf90_def_var(file, name, nf90_double, along, id))
      call check(nf90_put_att(file, id, "units", unit))
    end subroutine
  end subroutine

  subroutine check(status)
    integer, intent(in) :: status
    if (status /= nf90_noerr) error stop trim(nf90_strerror(status))
  end subroutine

end module
